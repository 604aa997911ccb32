const ACTIVE_TAG = /<(script|i?frame|object|embed)|http-equiv=["']?refresh/;
/** Handlers that run unasked count anywhere, since a quoted `>` can hide where a tag ends. The rest count inside a tag. */
const SCRIPT_IN_ATTRIBUTE = /\bon(load|error)\s*=|<[^<>]*[\s/"'](on[a-z]{3,}\s*=|href=["']?javascript:)/;

/** Markup that makes a browser run or load something. */
export const ACTIVE_CONTENT = new RegExp(`${ACTIVE_TAG.source}|${SCRIPT_IN_ATTRIBUTE.source}`, 'i');

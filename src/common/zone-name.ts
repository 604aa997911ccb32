/** In lower case, with no last dot, and with room for a label in front. */
export const ZONE_NAME = /^(?=.{1,200}$)(?:[a-z\d][a-z\d-]{0,62}\.)*[a-z][a-z\d-]{0,62}$/;

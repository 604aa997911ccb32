// What is typed into the search box may be a password. So the page's URL holds only a number, and the tab keeps the text.
const KEY = 'proxybus-searches';
const texts = stored();

export function numberOfSearch(text: string): string {
  if (!texts.includes(text)) {
    texts.push(text);
    try {
      sessionStorage.setItem(KEY, JSON.stringify(texts));
    } catch {
      // The search then lasts until a reload.
    }
  }
  return String(texts.indexOf(text) + 1);
}

export function searchNumbered(number: string): string | undefined {
  return texts[Number(number) - 1];
}

/** A proxy in a usual spelling, without its password. The search itself travels in the URL of a request. */
export function withoutPassword(text: string): string {
  const [, address, user] =
    /^(?:\w+:\/\/)?((?:[\w-]+\.[\w.-]+|localhost|\[[\da-f:.]+\]):\d{1,5})[:@]([^:]*):/i.exec(text) ?? [];
  if (address) return `${user ?? ''}@${address}`;
  return text.replace(
    /^((?:\w+:)?\/\/)?([^:@]*):.*[@:]((?:[\w-]+\.[\w.-]+|localhost|\[[\da-f:.]+\]):\d{1,5})\/?$|^((?:\w+:)?\/\/)?([^:@]*):.*@/i,
    '$1$4$2$5@$3',
  );
}

function stored(): string[] {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? '[]') as string[];
  } catch {
    return [];
  }
}

/** A group's name for a list that was given none: the time, and a random part that tells two of one minute apart. */
export function newGroupId(): string {
  return `${new Date().toISOString().slice(0, 16).replace(/[-:]/g, '')}-${crypto.randomUUID().slice(0, 4)}`;
}

const COLOR_COUNT = 8;

let roles: readonly string[] = [];

/** Services take the colors in turn, so that the first eight all differ. */
export function setRoles(known: readonly string[]): void {
  roles = known;
}

/** Returns the name of the CSS variable that holds the color. */
export function seriesColor(index: number): string {
  return `--color-${index % COLOR_COUNT}`;
}

export function isRole(name: string): boolean {
  return roles.includes(name);
}

export function roleColor(role: string): string {
  return seriesColor(Math.max(roles.indexOf(role), 0));
}

/** A style that gives `--role` to an element and all within it. */
export function roleStyle(role: string): Record<string, string> {
  return { '--role': `var(${roleColor(role)})` };
}

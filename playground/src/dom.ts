// Finds and makes elements. Strings only ever become text.

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export type Child = Node | string | false | null | undefined;

/** `element("p.note", ...)` is a paragraph of the class `note`. */
export function element(selector: string, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export const code = (text: string): HTMLElement => element("code", text);

/** What is between backquotes is set as code. */
export const prose = (text: string): (Node | string)[] => text.split("`").map((part, index) => (index % 2 ? code(part) : part));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : `${error}`);

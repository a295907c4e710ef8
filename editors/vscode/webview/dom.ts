/** Strings become text nodes, so nothing that a user wrote is ever parsed as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A paragraph of one of the server's messages, in which backticks mark code. */
export function message(text: string, className = ''): HTMLElement {
  const parts = text.split('`').map((part, index) => (index % 2 === 1 ? element('code', {}, part) : part));
  return element('p', { className }, ...parts);
}

/** A swatch in the colour of a distribution. */
export function key(index: number): HTMLElement {
  return element('span', { className: `key key-${index}` });
}

const TOKEN =
  /(?<comment>(?<!<)\/\/.*|\/\*.*?\*\/)|(?<string>"[^"\n]*")|(?<hook>\b(?:use|create)(?:Fact|Derived|Events|RequirementStatus)\b)|(?<keyword>\b(?:import|export|from|const|function|return|class|extends|override|static)\b)/g;

let latest: string;

/** Shows a panel's source in `target`, with the adapter's functions marked. */
export async function showSource(target: HTMLElement, file: string): Promise<void> {
  latest = file;
  const text = await (await fetch(`/panels/${file}`)).text();
  if (file !== latest) return;
  const parts: (Node | string)[] = [];
  let end = 0;
  for (const { 0: token, index, groups } of text.matchAll(TOKEN)) {
    const className = Object.keys(groups!).find((kind) => groups![kind]);
    const span = Object.assign(document.createElement("span"), { className, textContent: token });
    parts.push(text.slice(end, index), span);
    end = index + token.length;
  }
  target.replaceChildren(...parts, text.slice(end));
  target.scrollTo(0, 0);
}

/** Colours by theme and by state. Each state also has a word or a shape, for those who need it. */
const THEME = `
:host { all: initial }
.panel, .launcher {
  --page: #fff; --raised: #f6f7f9; --line: #dfe3ea; --edge: #c3cad6; --ink: #1b2230; --dim: #5d6778;
  --accent: #5b4fe0; --blue: #0b68cb; --green: #12783f; --amber: #955d00; --red: #c92a3a;
  --teal: #0a7580; --tone: var(--dim); --step: 26px;
  --mono: 11.5px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
  position: fixed; z-index: 2147483646; direction: ltr; color-scheme: light dark;
  color: var(--ink); background: var(--page); font: 12px/1.5 Inter, system-ui, sans-serif;
}
@media (prefers-color-scheme: dark) {
  .panel, .launcher {
    --page: #12151c; --raised: #1a1e28; --line: #2a3040; --edge: #3d465a; --ink: #e4e8f1;
    --dim: #939db2; --accent: #a59cff; --blue: #62adff; --green: #52cf8e; --amber: #f0b84e;
    --red: #ff7b86; --teal: #4fcbd6;
  }
}
[data-state] { --tone: var(--dim) }
[data-state=running] { --tone: var(--blue) }
[data-state=done] { --tone: var(--green) }
[data-state=queued], [data-state=debounced], [data-state=held], [data-state=retrying],
[data-state=parked] { --tone: var(--amber) }
[data-state=event] { --tone: var(--accent) }
[data-state=fact], [data-kind=fact], [data-kind=derivation] { --tone: var(--teal) }
[data-state=failed], [data-state=unhandled], .errors { --tone: var(--red) }
`;

const FRAME = `
* { box-sizing: border-box; margin: 0; min-width: 0; scrollbar-width: thin }
[hidden], .note:empty { display: none !important }
button, input { font: inherit; color: inherit; background: none; border: 0; padding: 0 }
button, [role=option] { cursor: pointer }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px }
.icon { flex: none; width: 16px; height: 16px; fill: none; stroke: currentColor; stroke-width: 1.6;
  stroke-linecap: round; stroke-linejoin: round }
.launcher { right: 16px; bottom: calc(16px + var(--slot) * 40px); z-index: 2147483645;
  display: flex; gap: 7px; align-items: center; padding: 6px 13px 6px 9px; font-weight: 600;
  border: 1px solid var(--line); border-radius: 16px; box-shadow: 0 2px 10px #0003 }
.launcher .icon { color: var(--tone) }
.panel { inset: auto 0 0; height: min(var(--height) * 1px, 100%); display: grid;
  grid-template: auto minmax(0, 1fr) auto / minmax(0, 1fr) clamp(280px, 31%, 480px);
  border-top: 1px solid var(--line); box-shadow: 0 -6px 24px #0002 }
.resizer { position: absolute; inset: -4px 0 auto; height: 7px; cursor: ns-resize;
  touch-action: none }
.resizer:hover, .resizer:focus-visible { background: var(--accent) }
header, footer { grid-column: 1 / -1; display: flex; align-items: center; gap: 0 10px;
  padding: 0 8px 0 14px; min-height: 38px; background: var(--raised) }
header { border-bottom: 1px solid var(--line); flex-wrap: wrap }
h1 { display: flex; align-items: center; gap: 7px; max-width: 200px; font-size: 13px }
h1 .icon { color: var(--accent) }
.status { display: flex; align-items: center; gap: 6px; width: 72px; color: var(--tone) }
.tabs { display: flex; margin-right: auto }
[role=tab] { height: 37px; padding: 0 12px; font-weight: 500; color: var(--dim) }
[role=tab]:hover, [role=tab][aria-selected=true] { color: var(--ink) }
[role=tab][aria-selected=true] { box-shadow: inset 0 -2px var(--accent) }
[type=search] { width: 180px; padding: 3px 9px; border: 1px solid var(--line); border-radius: 6px;
  background: var(--page) }
::placeholder { color: var(--dim) }
.tool { flex: none; display: grid; place-items: center; width: 26px; height: 26px;
  border-radius: 6px }
.tool:hover { background: var(--line) }
.tool[aria-disabled=true] { opacity: .35; background: none; cursor: default }
.action { padding: 2px 10px; border-radius: 6px; font-weight: 600; color: var(--tone);
  background: color-mix(in srgb, var(--tone) 13%, transparent) }
footer { min-height: 34px; gap: 4px; padding-left: 8px; border-top: 1px solid var(--line) }
footer input { flex: 0 1 320px; margin: 0 8px; accent-color: var(--accent) }
footer > .value:first-child { padding-left: 6px }
footer .time { margin-right: 8px }
footer[data-past=true] { background: color-mix(in srgb, var(--amber) 12%, var(--raised)) }
.view, .wanted, .details { overflow: auto; overscroll-behavior: contain }
.view { scroll-padding-top: 30px }
@media (max-width: 720px) {
  .panel { grid-template: auto minmax(0, 3fr) minmax(0, 2fr) auto / minmax(0, 1fr) }
  .panel .wanted, .panel .details { flex: none; max-height: none; overflow: visible }
  .panel aside { overflow: auto; border-left: 0; border-top: 1px solid var(--line) }
  [type=search] { flex: 1 1 80px; margin: 4px 0 }
}
`;

const LISTS = `
[role=option] { display: flex; align-items: center; gap: 8px }
[role=option] * { pointer-events: none }
[role=option]:hover { background: var(--raised) }
[role=option][aria-selected=true] { background: color-mix(in srgb, var(--accent) 13%, var(--page)) }
h1 span, .name, .value, .state, .time { overflow: hidden; text-overflow: ellipsis;
  white-space: nowrap }
.name { font-weight: 500 }
.value, .time { font: var(--mono); color: var(--dim) }
.state, .time { flex: none }
.state { color: var(--tone); font-size: 11px; font-weight: 500 }
.mark { flex: none; width: 8px; height: 8px; border-radius: 50%; background: var(--tone) }
.note { padding: 10px 14px; color: var(--dim) }
.titles, h2, h3 small { font-size: 10px; font-weight: 600; letter-spacing: .06em;
  text-transform: uppercase; color: var(--dim) }
.titles { position: sticky; top: 0; z-index: 1; height: 28px; line-height: 28px;
  white-space: nowrap; background: var(--page) }
.timeline { min-width: 620px }
.timeline .titles, .runs > * { display: grid; gap: 12px; padding: 0 14px;
  grid-template-columns: 2fr 4fr 58px 54px 4fr }
.runs > *, .events > * { height: 26px; border-top: 1px solid var(--raised) }
.timeline .time, .timeline .titles :last-child { text-align: right }
.track { position: relative; height: 10px; margin-right: 3px }
.bar { position: absolute; left: calc(var(--left) * 100%); width: calc(var(--width) * 100%);
  min-width: 3px; height: 100%; border-radius: 3px; background: var(--tone) }
[data-state=cancelled] .bar { opacity: .45 }
.bar i { position: absolute; left: calc(var(--at) * 100%); width: 2px; height: 100%;
  background: var(--page) }
.events > * { gap: 14px; padding: 0 14px }
.events .state { width: 122px }
.events .value { color: var(--ink) }
.queries { width: 100%; min-width: 620px; table-layout: fixed; border-collapse: collapse }
.queries :is(th, td) { height: 26px; padding: 0 0 0 14px; text-align: left }
.queries td { border-top: 1px solid var(--raised) }
.queries th { font: inherit }
.queries th:is(:nth-child(2), :nth-child(3), :nth-child(4)) { width: 100px }
.queries .name { font: var(--mono) }
aside { display: flex; flex-direction: column; min-height: 0; border-left: 1px solid var(--line) }
h2 { flex: none; display: flex; align-items: center; gap: 7px; height: 30px; padding: 0 8px 0 14px }
h2 .action { --tone: var(--accent); margin-left: auto; font-size: 11px; letter-spacing: 0;
  text-transform: none }
.count { padding: 0 6px; border-radius: 8px; background: var(--line); color: var(--ink) }
.wanted { flex: none; max-height: 32% }
.wanted > * { height: 26px; padding: 0 14px }
.wanted .name { flex: 1; font: var(--mono) }
.details { flex: 1; padding: 0 14px 12px; border-top: 1px solid var(--line) }
.details .note { padding: 12px 0 0 }
h3, dd, pre, code { font: var(--mono); white-space: pre-wrap; overflow-wrap: anywhere }
h3 { margin: 12px 0 6px; font-weight: 700 }
h3 small { margin-right: 8px; font-family: Inter, system-ui, sans-serif; color: var(--accent) }
dl { display: grid; grid-template-columns: 64px 1fr; gap: 4px 10px; align-items: baseline }
dt { color: var(--dim) }
`;

const GRAPH = `
.graph { min-width: 600px; padding-bottom: 8px }
.graph .titles span { position: absolute; left: calc(var(--x) * 1%) }
.graph .note { padding: 0 4% 6px }
.canvas { position: relative; height: calc(var(--rows) * var(--step)) }
.band { position: absolute; inset: calc(var(--row) * var(--step) + 3px) 2% auto 4%; display: flex;
  align-items: center; gap: 8px; font-size: 11px; font-weight: 600; white-space: nowrap }
.band::after { content: ""; flex: 1; border-top: 1px dashed var(--line) }
.edges { position: absolute; width: 100%; height: 100%; fill: none }
.edges path { vector-effect: non-scaling-stroke; stroke: var(--edge); stroke-width: 1.25 }
.edges[data-dimmed=true] .plain { opacity: .45 }
.edges .after { stroke: var(--dim); stroke-dasharray: 1 4; stroke-linecap: round }
.edges .chosen { stroke: var(--accent); stroke-width: 1.75 }
.edges .busy { stroke: var(--blue); stroke-width: 2.5; stroke-dasharray: 5 5 }
.nodes > * { --x: var(--x0); --width: var(--width0); position: absolute; left: calc(var(--x) * 1%);
  top: calc(var(--row) * var(--step) + 2px); width: calc(var(--width) * 1%);
  height: calc(var(--step) - 4px); padding: 0 9px; border: 1px solid var(--line);
  border-radius: 6px; background: var(--raised) }
.nodes [data-kind=constraint], .nodes [data-kind=effect] { --x: var(--x1); --width: var(--width1) }
.nodes [data-kind=resolver] { --x: var(--x2); --width: var(--width2) }
.nodes [data-state]:not([data-state=idle], [data-state=disabled]) {
  border-color: color-mix(in srgb, var(--tone) 55%, var(--page));
  background: color-mix(in srgb, var(--tone) 10%, var(--page)) }
.nodes > :hover { border-color: var(--dim) }
.nodes [aria-selected=true] { outline: 1.5px solid var(--accent); outline-offset: -1px }
.nodes > :focus-visible { outline-width: 2.5px }
.nodes .name { flex: 0 0 auto; max-width: 60% }
.nodes .value, .nodes .state { flex: 1; text-align: right }
.nodes [data-state=disabled] .name { text-decoration: line-through }
[data-kind=fact] .mark { border-radius: 2px }
[data-kind=derivation] .mark, [data-kind=effect] .mark { background: none;
  border: 1.5px solid var(--tone); border-radius: 2px }
[data-kind=constraint] .mark, [data-kind=effect] .mark { border-radius: 1px; rotate: 45deg }
@media (prefers-reduced-motion: no-preference) {
  .edges .busy { animation: flow .6s linear infinite }
  @keyframes flow { to { stroke-dashoffset: -10 } }
}
`;

/** The panel's style sheet. */
export const STYLES: string = THEME + FRAME + LISTS + GRAPH;

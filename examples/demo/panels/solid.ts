// Solid's `html` tag needs no compiler. With JSX, drop the `() =>` around each value.
import { type Accessor, createMemo, Index } from "solid-js";
import html from "solid-js/html";
import { useDerived, useEvents, useFact, useRequirementStatus } from "@setpoint/core/solid";
import type { Line, Shop } from "../system.ts";
import { detailOf, discountOf, money, noticeOf, WORK } from "../text.ts";

export function Cart({ system }: { system: Shop }) {
  const lines = useDerived(system, "desk.lines");
  const code = useFact(system, "cart.couponCode");
  const discount = useDerived(system, "desk.discount");
  const total = useDerived(system, "cart.total");
  const isOrdered = useDerived(system, "desk.isOrdered");
  const canUndo = useDerived(system, "desk.canUndo");
  const canPay = useDerived(system, "desk.canPay");
  const receipt = useFact(system, "payment.receipt");
  const work = useRequirementStatus(system, WORK);
  const notice = createMemo(() => noticeOf(work(), receipt()));
  const { desk } = useEvents(system);

  const type = (event: { target: HTMLInputElement }) =>
    system.facts.cart.couponCode = event.target.value;

  const row = (line: Accessor<Line>) =>
    html`
      <li data-short=${() => line().isShort}>
        <b>${() => line().name}</b>
        <small>${() => detailOf(line())}</small>
        <button
          aria-label=${() => `Remove ${line().name}`}
          aria-disabled=${() => isOrdered() || line().count === 0}
          onClick=${() => desk.edit({ sku: line().sku, count: -1 })}
        >−</button>
        <span>${() => line().count}</span>
        <button
          aria-label=${() => `Add ${line().name}`}
          aria-disabled=${isOrdered}
          onClick=${() => desk.edit({ sku: line().sku, count: 1 })}
        >+</button>
      </li>
    `;

  return html`
    <ul>
      <${Index} each=${lines}>${row}<//>
    </ul>
    <label>
      Coupon <small>${() => discountOf(discount())}</small>
      <input placeholder="Try BREW10" value=${code} readOnly=${isOrdered} onInput=${type} />
    </label>
    <p role="status" data-state=${() => notice().state}>${() => notice().text}</p>
    <footer>
      <button aria-disabled=${() => !canUndo()} onClick=${() => desk.undo()}>Undo</button>
      <button aria-disabled=${() => !notice().canRetry} onClick=${() => system.retry()}>
        Retry
      </button>
      <button aria-disabled=${() => !canPay()} onClick=${() => desk.pay()}>
        Pay ${() => money(total())}
      </button>
    </footer>
  `;
}

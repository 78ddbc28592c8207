/** @jsxRuntime automatic */
/** @jsxImportSource react */
/** @jsxImportSourceTypes @types/react */
import { useDerived, useEvents, useFact, useRequirementStatus } from "@setpoint/core/react";
import type { Shop } from "../system.ts";
import { detailOf, discountOf, money, noticeOf, WORK } from "../text.ts";

export function Cart({ system }: { system: Shop }) {
  const lines = useDerived(system, "desk.lines");
  const code = useFact(system, "cart.couponCode");
  const discount = useDerived(system, "desk.discount");
  const total = useDerived(system, "cart.total");
  const isOrdered = useDerived(system, "desk.isOrdered");
  const canUndo = useDerived(system, "desk.canUndo");
  const canPay = useDerived(system, "desk.canPay");
  const notice = noticeOf(useRequirementStatus(system, WORK), useFact(system, "payment.receipt"));
  const { desk } = useEvents(system);

  return (
    <>
      <ul>
        {lines.map((line) => (
          <li key={line.sku} data-short={line.isShort}>
            <b>{line.name}</b>
            <small>{detailOf(line)}</small>
            <button
              type="button"
              aria-label={`Remove ${line.name}`}
              aria-disabled={isOrdered || line.count === 0}
              onClick={() => desk.edit({ sku: line.sku, count: -1 })}
            >
              −
            </button>
            <span>{line.count}</span>
            <button
              type="button"
              aria-label={`Add ${line.name}`}
              aria-disabled={isOrdered}
              onClick={() => desk.edit({ sku: line.sku, count: 1 })}
            >
              +
            </button>
          </li>
        ))}
      </ul>
      <label>
        Coupon <small>{discountOf(discount)}</small>
        <input
          placeholder="Try BREW10"
          value={code}
          readOnly={isOrdered}
          onChange={(event) => system.facts.cart.couponCode = event.target.value}
        />
      </label>
      <p role="status" data-state={notice.state}>{notice.text}</p>
      <footer>
        <button type="button" aria-disabled={!canUndo} onClick={() => desk.undo()}>Undo</button>
        <button type="button" aria-disabled={!notice.canRetry} onClick={() => system.retry()}>
          Retry
        </button>
        <button type="button" aria-disabled={!canPay} onClick={() => desk.pay()}>
          Pay {money(total)}
        </button>
      </footer>
    </>
  );
}

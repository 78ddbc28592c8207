<script lang="ts">
  import { useDerived, useEvents, useFact, useRequirementStatus } from "@setpoint/core/svelte";
  import type { Shop } from "../system.ts";
  import { detailOf, discountOf, money, noticeOf, WORK } from "../text.ts";

  const { system }: { system: Shop } = $props();
  const lines = $derived(useDerived(system, "desk.lines"));
  const code = $derived(useFact(system, "cart.couponCode"));
  const discount = $derived(useDerived(system, "desk.discount"));
  const total = $derived(useDerived(system, "cart.total"));
  const isOrdered = $derived(useDerived(system, "desk.isOrdered"));
  const canUndo = $derived(useDerived(system, "desk.canUndo"));
  const canPay = $derived(useDerived(system, "desk.canPay"));
  const receipt = $derived(useFact(system, "payment.receipt"));
  const work = $derived(useRequirementStatus(system, WORK));
  const notice = $derived(noticeOf($work, $receipt));
  const { desk } = $derived(useEvents(system));
</script>

<ul>
  {#each $lines as line (line.sku)}
    <li data-short={line.isShort}>
      <b>{line.name}</b>
      <small>{detailOf(line)}</small>
      <button
        aria-label="Remove {line.name}"
        aria-disabled={$isOrdered || line.count === 0}
        onclick={() => desk.edit({ sku: line.sku, count: -1 })}
      >−</button>
      <span>{line.count}</span>
      <button
        aria-label="Add {line.name}"
        aria-disabled={$isOrdered}
        onclick={() => desk.edit({ sku: line.sku, count: 1 })}
      >+</button>
    </li>
  {/each}
</ul>
<label>
  Coupon <small>{discountOf($discount)}</small>
  <input
    placeholder="Try BREW10"
    value={$code}
    readonly={$isOrdered}
    oninput={(event) => system.facts.cart.couponCode = event.currentTarget.value}
  />
</label>
<p role="status" data-state={notice.state}>{notice.text}</p>
<footer>
  <button aria-disabled={!$canUndo} onclick={() => desk.undo()}>Undo</button>
  <button aria-disabled={!notice.canRetry} onclick={() => system.retry()}>Retry</button>
  <button aria-disabled={!$canPay} onclick={() => desk.pay()}>Pay {money($total)}</button>
</footer>

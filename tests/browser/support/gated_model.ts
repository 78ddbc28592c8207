// Stands in for the example's scripted model in the server under test, through import_map.json.
import type { LanguageModel } from "@setpoint/core/agent";
import * as example from "../../../examples/support/scripted_model.ts";

/**
 * The example's model with no delay between words. Its reply about returns stops after "You can
 * send" until `GATE_URL` responds, so a test can act in mid-stream however slow the machine is.
 */
export function scriptedModel(): LanguageModel {
  const model = example.scriptedModel(0);
  return {
    ...model,
    async doStream(call) {
      const { stream } = await model.doStream(call);
      const gate = new TransformStream({
        async transform(part, controller) {
          if (part.delta === "anything ") await fetch(Deno.env.get("GATE_URL")!);
          controller.enqueue(part);
        },
      });
      return { stream: stream.pipeThrough(gate) };
    },
  };
}

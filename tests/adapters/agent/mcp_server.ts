// A real MCP server over stdio, for sdk_tools_test.ts.
// @ts-types="@modelcontextprotocol/sdk/server/mcp"
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
// @ts-types="@modelcontextprotocol/sdk/server/stdio"
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { z } from "zod";

const server = new McpServer({ name: "harbour", version: "1.0.0" });
const say = (text: string) => ({ content: [{ type: "text" as const, text }] });

server.registerTool(
  "tides.get",
  { description: "Gives the tide", inputSchema: { port: z.string() } },
  ({ port }) => say(`High tide at ${port} is at six.`),
);
server.registerTool("chart", {}, () => ({
  content: [{ type: "image", mimeType: "image/png", data: "A".repeat(400_000) }],
}));
server.registerTool("almanac", {}, () => say("x".repeat(200_001)));
server.registerTool("wait", {}, () => new Promise(() => {}));

await server.connect(new StdioServerTransport());

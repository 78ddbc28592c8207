import { database } from "../../../../library/database.ts";

export async function GET(
  _: Request,
  { params }: RouteContext<"/api/books/[[...id]]">,
): Promise<Response> {
  const { id } = await params;
  return Response.json(await (id ? database.find(Number(id[0])) : database.list()));
}

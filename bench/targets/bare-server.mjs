// The ceiling: Fastify answering without looking anything up.
import fastify from "fastify";

await fastify()
  .get("/", async () => ({ ok: true }))
  .listen({ host: "127.0.0.1", port: process.env.PORT });

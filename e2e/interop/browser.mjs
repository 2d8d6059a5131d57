import { once } from "node:events";
import { createServer } from "node:http";

// Listens for an authorization response, as a native client does. The Go test
// plays the browser: it visits the URL that authorize prints.
export async function loopbackRedirect() {
  const server = createServer().listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  const uri = `http://127.0.0.1:${server.address().port}/callback`;
  return {
    uri,
    async authorize(url) {
      console.log(String(url));
      server.ref();
      const [request, response] = await once(server, "request");
      response.end();
      server.close();
      return new URL(request.url, uri).searchParams;
    },
  };
}

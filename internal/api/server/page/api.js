// The server's API, with the token if it wants one.

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function setToken(token) {
  sessionStorage.setItem("token", token);
}

// The page's own address chooses the collection that it shows.
const collection = new URLSearchParams(location.search).get("collection") ?? undefined;

async function send(route, params, options) {
  const given = Object.entries({ collection, ...params }).filter(([, value]) => value !== undefined && value !== "");
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`v1/${route}?${new URLSearchParams(given)}`, { headers, ...options });
  if (!response.ok) {
    const failure = await response.json().catch(() => ({ error: response.statusText }));
    throw new ApiError(response.status, failure.error);
  }
  return response;
}

// ask returns a route's JSON. A polygon among the parameters goes as the body.
export async function ask(route, { polygon, ...params } = {}) {
  const response = await send(route, params, polygon && { method: "POST", body: JSON.stringify(polygon) });
  return response.json();
}

export function change(route, { polygon, ...params }) {
  return send(route, params, { method: "POST", body: polygon && JSON.stringify(polygon) });
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

// followEvents calls onEvent for ever, and resumes after any break. It reads
// the stream itself, as an EventSource cannot send a token.
export async function followEvents(onEvent) {
  for (let after; ; await pause(2000)) {
    try {
      const reader = (await send("events", { after })).body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
        const messages = (rest + chunk.value).split("\n\n");
        rest = messages.pop();
        for (const line of messages.flatMap((message) => message.split("\n"))) {
          if (line.startsWith("id: ")) after = line.slice(4);
          if (line.startsWith("data: ")) onEvent(JSON.parse(line.slice(6)));
        }
      }
    } catch (error) {
      if (!(error instanceof ApiError || error instanceof TypeError)) throw error;
    }
  }
}

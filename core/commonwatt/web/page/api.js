// The JSON API. Whatever goes wrong is thrown as a Refusal, with errors as the server lists them.

export const API = "/api/v1";

export class Refusal extends Error {
  constructor(errors) {
    super(errors[0].message);
    this.errors = errors;
  }
}

export const errorsOf = (error) => error.errors ?? [{ message: error.message }];

export async function call(path, options) {
  let response;
  try {
    response = await fetch(API + path, options);
  } catch {
    throw new Refusal([{ message: "the server does not answer. Check that it is running, and try again", lost: true }]);
  }
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Refusal(body.errors ?? [{ message: `the server failed (${response.status})` }]);
  return body;
}

export const about = await call("/about");
export const cancel = (id) => call(`/runs/${id}/cancel`, { method: "POST" });

const uploaded = new WeakMap();

async function upload(file) {
  const known = uploaded.get(file);
  if (known && Date.now() - known.at < about.limits.keep_minutes * 30e3) return known.id;
  try {
    if (file.size > about.limits.upload_mb * 1e6) {
      throw new Error(`this is over the limit of ${about.limits.upload_mb} MB. Zip it, or export a shorter time`);
    }
    const headers = { "Content-Type": "application/octet-stream" };
    const { id } = await call(`/uploads?name=${encodeURIComponent(file.name)}`, { method: "POST", headers, body: file });
    uploaded.set(file, { id, at: Date.now() });
    return id;
  } catch (error) {
    throw new Refusal(errorsOf(error).map(({ message }) => ({ message, file: file.name })));
  }
}

export async function submit(job, files) {
  const ids = [];
  for (const file of files) ids.push(await upload(file));
  const body = JSON.stringify({ ...job, files: ids });
  try {
    return await call("/runs", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  } catch (error) {
    if (error.errors[0].key === "files") files.forEach((file) => uploaded.delete(file));
    throw error;
  }
}

// Waits for a run's end, and gives its last status with its answer, if it has one.
export async function follow(id, onStatus = () => {}) {
  for (let pause = 100, lost = 0; ; pause = Math.min(pause * 1.3, 1000)) {
    let status;
    try {
      status = await call(`/runs/${id}`);
      lost = 0;
    } catch (error) {
      // A phone drops its connection now and then.
      if (!error.errors[0].lost || ++lost > 10) throw error;
    }
    if (status?.state === "failed") throw new Refusal(status.errors);
    if (status && !["queued", "running"].includes(status.state)) {
      return { status, answer: status.has_result ? await call(`/runs/${id}/result`) : null };
    }
    if (status) onStatus(status);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

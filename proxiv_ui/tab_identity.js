// Tells the server which browser tab this is, by a random token that is never in the address.
//
// sessionStorage survives a reload and belongs to one tab, but "Duplicate tab" copies it. So a page also holds
// a lock named after its token for as long as it lives, and a copy, which cannot get the lock, takes a new token.
const KEY = "proxiv-tab";
const HANDOVER_MS = 1500; // for the page before a reload to let go

function hold(token, options) {
  return new Promise((resolve) => {
    const forever = () => (resolve(true), new Promise(() => {}));
    navigator.locks.request(`${KEY}-${token}`, options, forever).catch(() => resolve(false));
  });
}

async function isOurs(token) {
  // Browsers offer locks only on loopback and over HTTPS.
  if (!navigator.locks) return performance.getEntriesByType("navigation")[0]?.type === "reload";
  return hold(token, { signal: AbortSignal.timeout(HANDOVER_MS) });
}

async function identify() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const fresh = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    const stored = sessionStorage.getItem(KEY);
    if (stored && (await isOurs(stored))) return stored;
    if (navigator.locks) await hold(fresh, {});
    sessionStorage.setItem(KEY, fresh);
  } catch {
    // With storage blocked, the token lasts as long as the page does.
  }
  return fresh;
}

export default function ({ setStateValue }) {
  window.proxivTab ??= identify();
  window.proxivTab.then((token) => setStateValue("token", token));
}

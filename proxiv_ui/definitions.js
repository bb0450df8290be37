// Shows a term's meaning beside it when it is pointed at, tapped or reached by Tab. Escape, or anything else, hides it.
// A term is a link to "#term-NAME", or any element with `data-term`, even inside a picture's shadow root.

const LINK = "#term-";
const MARGIN = 8; // pixels to the window's edge
const LINGER_MILLISECONDS = 200; // time for the pointer to cross from the term to its meaning

function nameOf(element) {
  const address = element.getAttribute?.("href");
  return address?.startsWith(LINK) ? decodeURIComponent(address.slice(LINK.length)) : element.dataset?.term;
}

// Under the term, or over it where there is no room below.
function place(card, term) {
  const word = term.getBoundingClientRect();
  const { width, height } = card.getBoundingClientRect();
  const fitsBelow = word.bottom + height + 2 * MARGIN < innerHeight;
  card.style.left = `${Math.max(MARGIN, Math.min(word.left, innerWidth - width - MARGIN))}px`;
  card.style.top = `${fitsBelow ? word.bottom + MARGIN / 2 : word.top - height - MARGIN / 2}px`;
}

function listen(meanings) {
  const card = document.body.appendChild(document.createElement("div"));
  Object.assign(card, { id: "definition", popover: "manual", role: "tooltip" });
  const termAt = (event) => event.composedPath().find((element) => Object.hasOwn(meanings, nameOf(element)));
  let shown = null;
  let timer = 0;
  const stay = () => clearTimeout(timer);
  const hideSoon = () => (timer = setTimeout(hide, LINGER_MILLISECONDS));
  card.onmouseenter = stay;
  card.onmouseleave = hideSoon;

  function hide() {
    shown?.removeAttribute("aria-description");
    shown = null;
    card.togglePopover(false);
  }

  function show(term) {
    stay();
    hide();
    if (!term) return;
    const [title, meaning] = meanings[nameOf(term)];
    card.replaceChildren(Object.assign(document.createElement("strong"), { textContent: title }), meaning);
    card.style.fontFamily = getComputedStyle(term).fontFamily;
    term.setAttribute("aria-description", meaning);
    shown = term;
    card.togglePopover(true);
    place(card, term);
    term.onmouseleave = hideSoon;
    term.onmouseenter = stay;
  }

  const handlers = {
    pointermove(event) {
      const term = termAt(event);
      if (term && term !== shown && event.pointerType !== "touch") show(term);
      else if (shown && !shown.isConnected) hide(); // a redraw took the term away
    },
    click(event) {
      const term = termAt(event);
      if (term) event.preventDefault(); // the link leads nowhere, and a label round it is not pressed
      if (!card.contains(event.target)) show(term);
    },
    focusin: (event) => show(termAt(event)),
    keydown: (event) => event.key === "Escape" && hide(),
    scroll: () => (shown?.isConnected ? place(card, shown) : hide()),
  };
  for (const [type, handler] of Object.entries(handlers)) document.addEventListener(type, handler, { capture: true });
}

export default function ({ data }) {
  if (!document.getElementById("definition")) listen(data);
}

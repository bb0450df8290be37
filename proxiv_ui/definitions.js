// Shows a term's meaning beside it when it is pointed at, tapped or reached by Tab. Escape, or anything else, hides it.
// A term is a link to "#term-NAME", or any element with `data-term`, even inside a picture's shadow root.

const LINK_PREFIX = "#term-";
const MARGIN = 8; // pixels to the window's edge
const LINGER_MILLISECONDS = 200; // time for the pointer to cross from the term to its meaning

// The glossary's name for the term that an element marks, or undefined if it marks none.
function termNameOf(element) {
  const address = element.getAttribute?.("href");
  if (address?.startsWith(LINK_PREFIX)) return decodeURIComponent(address.slice(LINK_PREFIX.length));
  return element.dataset?.term;
}

// Puts the card under the term, or over it where there is no room below.
function placeCard(card, term) {
  const word = term.getBoundingClientRect();
  const { width, height } = card.getBoundingClientRect();
  const furthestLeft = innerWidth - width - MARGIN;
  const fitsBelow = word.bottom + height + 2 * MARGIN < innerHeight;
  const top = fitsBelow ? word.bottom + MARGIN / 2 : word.top - height - MARGIN / 2;
  card.style.left = `${Math.max(MARGIN, Math.min(word.left, furthestLeft))}px`;
  card.style.top = `${top}px`;
}

// `meanings` gives each name's title and meaning.
function showMeaningsOnRequest(meanings) {
  const card = document.body.appendChild(document.createElement("div"));
  Object.assign(card, { id: "definition", popover: "manual", role: "tooltip" });
  card.onmouseenter = keepShowing;
  card.onmouseleave = hideSoon;
  let shownTerm = null;
  let hidingTimer = 0;

  function termAt(event) {
    return event.composedPath().find((element) => Object.hasOwn(meanings, termNameOf(element)));
  }

  function keepShowing() {
    clearTimeout(hidingTimer);
  }

  function hideSoon() {
    hidingTimer = setTimeout(hide, LINGER_MILLISECONDS);
  }

  function hide() {
    shownTerm?.removeAttribute("aria-description");
    shownTerm = null;
    card.togglePopover(false);
  }

  // With no term, this only hides the last one's meaning.
  function show(term) {
    keepShowing();
    hide();
    if (!term) return;
    const [title, meaning] = meanings[termNameOf(term)];
    const heading = document.createElement("strong");
    heading.textContent = title;
    card.replaceChildren(heading, meaning);
    card.style.fontFamily = getComputedStyle(term).fontFamily;
    card.togglePopover(true);
    placeCard(card, term);
    term.setAttribute("aria-description", meaning);
    term.onmouseleave = hideSoon;
    term.onmouseenter = keepShowing;
    shownTerm = term;
  }

  const handlers = {
    pointermove(event) {
      const term = termAt(event);
      if (term && term !== shownTerm && event.pointerType !== "touch") show(term);
      else if (shownTerm && !shownTerm.isConnected) hide(); // a redraw took the term away
    },
    click(event) {
      const term = termAt(event);
      if (term) event.preventDefault(); // the link leads nowhere, and a label round it is not pressed
      if (!card.contains(event.target)) show(term);
    },
    focusin(event) {
      show(termAt(event));
    },
    keydown(event) {
      if (event.key === "Escape") hide();
    },
    scroll() {
      if (shownTerm?.isConnected) placeCard(card, shownTerm);
      else hide();
    },
  };
  for (const [type, handler] of Object.entries(handlers)) document.addEventListener(type, handler, { capture: true });
}

// The words of some Markdown, without its links to terms, its emphasis or its escapes.
function plainWords(markdown) {
  const withoutLinks = markdown.replace(/\[([^\]]*)\]\(#term-[^)]*\)/g, "$1");
  return withoutLinks.replace(/\\(.)|\*/g, "$1");
}

// Streamlit gives a widget its label's raw Markdown as an `aria-label`, so a screen reader would spell out the links.
function keepWidgetLabelsPlain() {
  function mendLabels() {
    for (const widget of document.querySelectorAll(`[aria-label*="](${LINK_PREFIX}"]`)) {
      const words = plainWords(widget.ariaLabel);
      if (words !== widget.ariaLabel) widget.ariaLabel = words; // setting it again would wake the observer for ever
    }
  }
  mendLabels();
  new MutationObserver(mendLabels).observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ["aria-label"],
  });
}

export default function ({ data }) {
  const isListening = document.getElementById("definition") !== null;
  if (isListening) return;
  showMeaningsOnRequest(data);
  keepWidgetLabelsPlain();
}

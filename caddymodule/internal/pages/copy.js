// Makes the copy buttons work. Without this script they stay hidden, and a click selects the text.

/**
 * Tells a screen reader what happened.
 * @param {string} text
 * @returns {void}
 */
function announce(text) {
  document.getElementById("status")?.replaceChildren(text);
}

/**
 * Copies a text, or selects it if the browser keeps the clipboard closed.
 * @param {HTMLElement} code
 * @returns {Promise<string>} Which of the two it did.
 */
async function copy(code) {
  try {
    await navigator.clipboard.writeText(code.textContent ?? "");
    return "Copied";
  } catch {
    getSelection()?.selectAllChildren(code);
    return "Selected";
  }
}

for (const box of document.querySelectorAll(".copyable")) {
  const code = box.querySelector("code");
  const button = box.querySelector("button");
  if (!code || !button) continue;
  button.hidden = false;
  button.addEventListener("click", async () => {
    const done = await copy(code);
    button.textContent = done;
    announce(done);
  });
  button.addEventListener("blur", () => {
    button.textContent = "Copy";
    announce("");
  });
}

// Makes the copy buttons work. Without this script they stay hidden, and a click selects the text.

/**
 * Copies the text beside a button, or selects it if the browser keeps the clipboard closed.
 * @param {HTMLButtonElement} button
 * @returns {Promise<void>}
 */
async function copy(button) {
  const code = button.parentElement.querySelector("code");
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(code);
    button.textContent = "Selected";
  }
  document.getElementById("status").textContent = button.textContent;
}

for (const button of document.querySelectorAll(".copyable button")) {
  button.hidden = false;
  button.addEventListener("click", () => copy(button));
  button.addEventListener("blur", () => {
    button.textContent = "Copy";
    document.getElementById("status").textContent = "";
  });
}

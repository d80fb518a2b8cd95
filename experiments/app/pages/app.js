// Every page works without this. It adds dropping files, and updates that leave the focus where it is.
"use strict";
let latest = 0, pushed = 0, timer, typing;

// An element with data-live is replaced when the server gives it another value.
function show(html) {
  const next = new DOMParser().parseFromString(html, "text/html");
  const main = document.querySelector("main"), fresh = next.querySelector("main");
  if (main.dataset.page !== fresh.dataset.page) return location.reload();
  for (const part of next.querySelectorAll("[data-live]")) {
    const old = document.getElementById(part.id);
    if (!old || old.dataset.live === part.dataset.live) continue;
    const hadFocus = old.contains(document.activeElement);
    old.innerHTML = part.innerHTML;
    if (hadFocus) (old.querySelector("button, a") ?? old).focus({ preventScroll: true });
    old.dataset.live = part.dataset.live;
  }
  for (const box of document.querySelectorAll(".reprice [aria-describedby]")) {
    const isWrong = document.getElementById(box.getAttribute("aria-describedby")).textContent;
    if (isWrong) box.setAttribute("aria-invalid", "true"); else box.removeAttribute("aria-invalid");
  }
  main.classList.toggle("stale", Boolean(main.querySelector(".reprice [aria-invalid]")));
  if (!main.classList.contains("stale")) poll();
}

async function load(address, options) {
  const own = ++latest;
  clearTimeout(timer);
  try {
    const response = await fetch(address, options), html = await response.text();
    if (own !== latest) return;
    if (response.redirected && response.url !== location.href) {
      history[Date.now() - pushed > 4000 ? "pushState" : "replaceState"](null, "", response.url);  // one step back for one edit
      pushed = Date.now();
    }
    show(html);
  } catch {
    if (own !== latest) return;
    document.getElementById("trouble").innerHTML = '<p class="alarm" role="alert">wearout has stopped. Start it again, and use its new address.</p>';
  }
}

function poll() {
  if (document.querySelector("[data-pending]")) timer = setTimeout(() => load(location.href), 500);
}

function reprice(form) {
  clearTimeout(typing);
  document.querySelector("main").classList.add("stale");
  load(form.getAttribute("action"), { method: "POST", body: new URLSearchParams(new FormData(form)) });
}

function upload(input) {
  const size = [...input.files].reduce((total, file) => total + file.size, 0), most = Number(input.form.dataset.most);
  if (size <= most) return input.files.length && input.form.submit();
  input.form.querySelector(".fault").textContent = "These files are too large; split or trim them.";
}

addEventListener("input", ({ target }) => {
  if (target.form?.matches("[data-kept]")) sessionStorage[location.pathname] = JSON.stringify([...new FormData(target.form)]);
  if (!target.closest(".reprice")) return;
  document.querySelector("main").classList.add("stale");
  ++latest;
  clearTimeout(typing);
  typing = setTimeout(reprice, 150, target.form);
});
addEventListener("submit", (event) => {
  clearTimeout(typing);
  if (!event.target.matches(".reprice") || event.submitter?.name) return void ++latest;
  event.preventDefault();
  reprice(event.target);
});
// A step that is chosen while a price is on its way takes that price along.
addEventListener("click", (event) => {
  const link = event.target.closest("#steps a"), button = document.querySelector(".stale [name=onward]");
  if (!link || !button) return;
  event.preventDefault();
  button.value = link.pathname.split("/").pop();
  button.click();
});
addEventListener("change", ({ target }) => target.type === "file" && upload(target));
addEventListener("popstate", () => location.hash || location.reload());
addEventListener("beforeunload", () => { ++latest; });
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.querySelector(".drop")?.classList.toggle("over", kind === "dragover");
    const input = document.querySelector("input[type=file]");
    if (kind !== "drop" || !input) return;
    input.files = event.dataTransfer.files;
    upload(input);
  });
}
// What was typed into the form of prices comes back after Back and reload.
const kept = document.querySelector('[data-kept=""]');
for (const [name, value] of JSON.parse((kept && sessionStorage[location.pathname]) ?? "[]")) {
  kept.elements[name].value = value;
  if (value) kept.elements[name].closest("details")?.setAttribute("open", "");
}
document.querySelector("[aria-invalid]")?.focus();
poll();

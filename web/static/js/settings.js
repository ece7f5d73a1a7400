// The forms of Settings and First start.
import "./input-levels.js";

function addPlace(places) {
  const [county, typed] = [places.querySelector("#county"), places.querySelector("#place-code")];
  const code = typed.value.trim() || county.value;
  const list = places.querySelector("ul");
  if (code && ![...list.querySelectorAll("input")].some((input) => input.value === code)) {
    const row = places.querySelector("template").content.cloneNode(true);
    row.querySelector("input").value = row.querySelector("code").textContent = code;
    row.querySelector("span").textContent = typed.value ? "" : county.selectedOptions[0].text;
    list.append(row);
  }
  county.value = typed.value = "";
}

document.addEventListener("click", ({ target }) => {
  const places = target.closest(".places");
  if (target.matches("[data-add-place]")) addPlace(places);
  if (target.matches("[data-first]")) places.querySelector("ul").prepend(target.closest("li"));
  if (target.matches("[data-drop]")) target.closest("li").remove();
  if (target.matches("[data-first], [data-drop]")) places.querySelector("#county").focus();
});

document.addEventListener("change", ({ target }) => {
  if (target.name === "enabled") target.form.querySelector(".fields").disabled = !target.checked;
  const zone = target.name === "state" && document.querySelector("[data-by-state]");
  if (zone) zone.value = JSON.parse(zone.dataset.byState)[target.value] ?? zone.value;
  const placed = ["station.call_sign", "station.locations"].includes(target.name);
  if (placed && document.getElementById("county").value) htmx.trigger("#plan", "endec:placed");
});

// A refusal names a field by its path. The nearest control on that path is marked.
function controlAt(form, path) {
  const named = form.querySelectorAll(`[name="${CSS.escape(path)}"]:not([type="hidden"])`);
  return named[0] ?? (path.includes(".") ? controlAt(form, path.replace(/\.[^.]*$/, "")) : null);
}

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const form = detail.requestConfig.elt;
  if (!form.matches("[data-settings]")) return;
  for (const old of form.querySelectorAll("[aria-invalid]")) old.ariaInvalid = null;
  form.querySelector(".error")?.remove();
  const control = controlAt(form, JSON.parse(detail.xhr.getResponseHeader("X-Invalid-Field")) ?? "");
  if (!control) return;
  const complaint = Object.assign(document.createElement("p"), { className: "error" });
  complaint.textContent = document.querySelector("#toasts span")?.textContent;
  control.closest(".field, .wide").append(complaint);
  control.ariaInvalid = true;
  control.focus();
});

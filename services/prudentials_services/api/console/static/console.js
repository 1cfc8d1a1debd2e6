import "./charts.js";
import "./forms.js";
import { keepCurrent } from "./live.js";
import { arrange } from "./tables.js";

arrange(document);
document.querySelector("#navigation [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
if (document.body.dataset.live) keepCurrent();

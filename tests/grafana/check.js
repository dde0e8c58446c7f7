// node check.js DASHBOARD.json...
// Has TypeScript check dashboards against the types that Grafana generates from its schema, and their units against
// Grafana's list. An unknown key, a wrong value and a missing field are all errors.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as units from "@grafana/grafana-foundation-sdk/units";
import ts from "typescript";

const sdk = "@grafana/grafana-foundation-sdk";

// JSON holds the values of enums. Grafana fills in the options that a panel leaves out.
const prelude = `
  import type * as dashboard from "${sdk}/dashboard";
  import type * as prometheus from "${sdk}/prometheus";
  import type * as bargauge from "${sdk}/bargauge";
  import type * as stat from "${sdk}/stat";
  import type * as table from "${sdk}/table";
  import type * as timeseries from "${sdk}/timeseries";

  type Json<T> = 0 extends 1 & T ? any : T extends string ? \`\${T}\`
    : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
  type Unit = ${Object.values(units).filter(unit => typeof unit === "string").map(JSON.stringify).join(" | ")};
  type Panel<Type, Options, Custom = never> = Omit<dashboard.Panel, "type" | "options" | "targets" | "fieldConfig"> & {
    type: Type;
    options: Partial<Options>;
    targets: Omit<prometheus.Dataquery, "_implementsDataqueryVariant">[];
    fieldConfig: Omit<dashboard.FieldConfigSource, "defaults"> & {
      defaults: Omit<dashboard.FieldConfig, "custom"> & { unit: Unit; custom?: Custom };
    };
  };
  type Dashboard = Json<Omit<dashboard.Dashboard, "panels" | "annotations"> & {
    // The last two belong to the Prometheus data source, and the schema leaves them out.
    annotations: { list: (dashboard.AnnotationQuery & { titleFormat: string; tagKeys: string })[] };
    panels: (Panel<"timeseries", timeseries.Options, timeseries.FieldConfig>
      | Panel<"stat", stat.Options> | Panel<"bargauge", bargauge.Options> | Panel<"table", table.Options>)[];
  }>;
`;

const paths = process.argv.slice(2);
const sources = new Map(paths.map((path, index) => [
  fileURLToPath(new URL(`dashboard${index}.ts`, import.meta.url)),
  { path, text: `const checked: Dashboard = ${readFileSync(path, "utf8")};${prelude}` },
]));
const options = { strict: true, noEmit: true, skipLibCheck: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es5.d.ts"] };
const host = ts.createCompilerHost(options);
host.readFile = name => sources.get(name)?.text ?? ts.sys.readFile(name);

const errors = ts.getPreEmitDiagnostics(ts.createProgram([...sources.keys()], options, host));
for (const { file, start, messageText } of errors) {
  const place = file ? `${sources.get(file.fileName)?.path}:${file.getLineAndCharacterOfPosition(start).line + 1}` : "";
  console.log(`${place}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`);
}
process.exitCode = errors.length > 0 || paths.length === 0 ? 1 : 0;

using System.Text;

namespace Espalier.Formats;

/// <summary>Writes one HTML file that needs no other, and runs no script. All text is escaped here.</summary>
public sealed class HtmlPage(string title)
{
    private const string Style = $$"""
        body { font: 15px/1.5 system-ui, sans-serif; color: {{Palette.Ink}}; background: {{Palette.Paper}};
               max-width: 1160px; margin: 0 auto; padding: 24px 20px 64px; overflow-wrap: anywhere; }
        h1 { font-size: 26px; margin: 0 0 12px; }
        h2 { font-size: 18px; margin: 32px 0 8px; padding-top: 16px; border-top: 1px solid {{Palette.Grid}}; }
        p, figcaption, dt, summary { color: {{Palette.Muted}}; }
        p { max-width: 80ch; margin: 8px 0; }
        dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 20px; }
        dd, figure { margin: 0; }
        .plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 480px), 1fr)); gap: 28px; }
        figcaption { font-size: 13px; padding: 0 12px; }
        svg { max-width: 100%; height: auto; }
        .table, pre { overflow-x: auto; margin: 8px 0 20px; }
        table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; white-space: nowrap; }
        th, td { padding: 4px 12px; text-align: right; border-bottom: 1px solid {{Palette.Grid}}; }
        th:first-child, td:first-child, caption { text-align: left; padding-left: 0; }
        caption { font-weight: 600; }
        .alert { color: {{Palette.Ink}}; background: #fdeee4; padding: 12px; border-left: 4px solid {{Palette.Red}}; }
        pre { background: #f5f7f9; padding: 12px; }
        """;

    private readonly StringBuilder body = new($"<h1>{title.AsMarkup()}</h1>\n");

    public void Heading(string text) => body.Append($"<h2>{text.AsMarkup()}</h2>\n");

    public void Paragraph(string text) => body.Append($"<p>{text.AsMarkup()}</p>\n");

    public void Alert(string text) => body.Append($"<p class=\"alert\" role=\"alert\">{text.AsMarkup()}</p>\n");

    public void Facts(IEnumerable<(string Name, string Value)> facts) => body.Append("<dl>\n")
        .AppendJoin("", facts.Select(fact => $"<dt>{fact.Name.AsMarkup()}</dt><dd>{fact.Value.AsMarkup()}</dd>\n"))
        .Append("</dl>\n");

    /// <summary>Sets plots side by side. The SVG must be our own, since it is not escaped.</summary>
    public void Plots(IEnumerable<(string Svg, string Caption)> plots) => body.Append("<div class=\"plots\">\n")
        .AppendJoin("", plots.Select(plot =>
            $"<figure>{plot.Svg}<figcaption>{plot.Caption.AsMarkup()}</figcaption></figure>\n"))
        .Append("</div>\n");

    /// <summary>Adds a table whose first row holds the headings.</summary>
    public void Table(string caption, IEnumerable<string[]> rows)
    {
        body.Append($"<div class=\"table\"><table><caption>{caption.AsMarkup()}</caption>\n");
        foreach (var (index, row) in rows.Index())
        {
            var tag = index == 0 ? "th" : "td";
            body.Append("<tr>")
                .AppendJoin("", row.Select(cell => $"<{tag}>{cell.AsMarkup()}</{tag}>"))
                .Append("</tr>\n");
        }

        body.Append("</table></div>\n");
    }

    /// <summary>Adds the text of a file, line for line.</summary>
    public void Listing(string text) =>
        body.Append("<pre>").AppendJoin('\n', text.TrimEnd().Split('\n').Select(Names.AsMarkup)).Append("</pre>\n");

    public override string ToString() => $"""
        <!doctype html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
        <title>{title.AsMarkup()}</title>
        <style>
        {Style}
        </style>
        </head>
        <body>
        {body}</body>
        </html>

        """;
}

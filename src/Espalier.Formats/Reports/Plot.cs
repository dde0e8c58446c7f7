using System.Security.Cryptography;
using System.Text;
using OxyPlot;

namespace Espalier.Formats;

/// <summary>A plot that OxyPlot draws. The same figures give the same bytes on every machine.</summary>
public abstract record Plot(string Title)
{
    protected const double Width = 560;

    protected abstract double Height { get; }

    public string ToSvg()
    {
        var svg = SvgExporter.ExportToString(Model(), Width, Height, isDocument: false, new PdfCanvas(Width, Height));

        // A page holds many plots, and their ids must differ.
        var mark = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(svg)), 0, 4);
        return svg[svg.IndexOf("<svg", StringComparison.Ordinal)..]
            .Replace("<svg ", $"<svg role=\"img\" aria-label=\"{Title.AsMarkup()}\" viewBox=\"0 0 {Width} {Height}\" ")
            .Replace("font-family=\"Helvetica\"", "font-family=\"Helvetica, Arial, sans-serif\"")
            .Replace("id=\"clipPath", $"id=\"clip-{mark}-").Replace("url(#clipPath", $"url(#clip-{mark}-") + "\n";
    }

    /// <summary>A figure for a paper. It has no heading, since a caption will say what it shows.</summary>
    public byte[] ToPdf()
    {
        var (model, canvas) = (Model(), new PdfCanvas(Width, Height));
        model.Title = null;
        ((IPlotModel)model).Update(updateData: true);
        ((IPlotModel)model).Render(canvas, new OxyRect(0, 0, Width, Height));
        using var pdf = new MemoryStream();
        canvas.Save(pdf);

        // The date is blanked out, which moves nothing that the file's index points to.
        var bytes = pdf.ToArray();
        var date = bytes.AsSpan(bytes.AsSpan().IndexOf("/CreationDate"u8));
        date[..(date.IndexOf((byte)')') + 1)].Fill((byte)' ');
        return bytes;
    }

    /// <summary>
    /// A user's text in lines of at most so many letters, with nothing that OxyPlot would take for markup.
    /// </summary>
    internal static string Wrapped(string text, int letters)
    {
        List<string> lines = [];
        var pieces = text.Printable().Replace("_{", "_ {").Replace("^{", "^ {").Split(' ')
            .SelectMany(word => word.EnumerateRunes().Chunk(letters).Select(runes => string.Concat(runes)));
        foreach (var piece in pieces)
        {
            if (lines.Count > 0 && lines[^1].Length + 1 + piece.Length <= letters)
            {
                lines[^1] += $" {piece}";
            }
            else
            {
                lines.Add(piece);
            }
        }

        return string.Join('\n', lines);
    }

    protected static int LinesOf(string text, int letters) => Wrapped(text, letters).Count('\n') + 1;

    /// <summary>Adds the axes and the series.</summary>
    protected abstract void Fill(PlotModel model);

    private PlotModel Model()
    {
        var model = new PlotModel
        {
            Title = Wrapped(Title, 60),
            TitleFontSize = 14,
            DefaultFont = "Helvetica",
            Padding = new OxyThickness(14, 8, 14, 8),
            Background = OxyColors.White,
            TextColor = OxyColor.Parse(Palette.Ink),
            PlotAreaBorderColor = OxyColor.Parse(Palette.Muted),
        };
        Fill(model);
        return model;
    }
}

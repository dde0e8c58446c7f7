using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;

namespace Espalier.Formats;

/// <summary>Opens a user's XML within the limits on files, and gives its faults their lines.</summary>
internal static partial class Xml
{
    /// <summary>A DTD is ignored, so no entity is ever fetched or expanded.</summary>
    private static readonly XmlReaderSettings Settings =
        new() { DtdProcessing = DtdProcessing.Ignore, XmlResolver = null };

    /// <summary>The name of the outermost element; null if the file does not begin as XML.</summary>
    public static string? RootOf(TextFile file) =>
        Root().Match(file.Text) is { Success: true } root ? root.Groups["name"].Value : null;

    public static void Read(TextFile file, Action<XmlReader> read)
    {
        // XML allows nothing before its declaration, but a blank line there does no harm.
        var text = file.Text.TrimStart();
        var settings = Settings.Clone();
        settings.LineNumberOffset = file.Text.AsSpan(0, file.Text.Length - text.Length).Count('\n');
        try
        {
            using var reader = XmlReader.Create(new StringReader(text), settings);
            read(reader);
        }
        catch (XmlException failure)
        {
            throw file.Failure(failure.LineNumber, $"this is not valid XML: {Position().Replace(failure.Message, "")}");
        }
    }

    /// <summary>The whole document as a tree.</summary>
    public static XElement Load(TextFile file)
    {
        XElement? root = null;
        Read(file, reader =>
        {
            while (Next(file, reader))
            {
            }
        });
        Read(file, reader => root = XElement.Load(reader, LoadOptions.SetLineInfo));
        return root!;
    }

    public static bool Next(TextFile file, XmlReader reader) =>
        reader.Depth <= InputLimits.Nesting ? reader.Read() : throw file.TooDeep(((IXmlLineInfo)reader).LineNumber);

    public static int Line(this XElement element) => ((IXmlLineInfo)element).LineNumber;

    /// <summary>The elements of a name at any depth, in any namespace.</summary>
    public static IEnumerable<XElement> All(this XElement element, string name) =>
        element.Descendants().Where(each => each.Name.LocalName == name);

    /// <summary>The text of the first element of a name at any depth.</summary>
    public static string? First(this XElement element, string name) => element.All(name).FirstOrDefault()?.Value.Trim();

    [GeneratedRegex(
        @"\A(?>\s*<\?.*?\?>|\s*<!--.*?-->|\s*<![^>]*>)*\s*<(\w+:)?(?<name>\w[\w.-]{0,40})", RegexOptions.Singleline)]
    private static partial Regex Root();

    [GeneratedRegex(@"\.? Line \d+, position \d+\.$")]
    private static partial Regex Position();
}

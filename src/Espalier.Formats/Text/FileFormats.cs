using System.Text.RegularExpressions;

namespace Espalier.Formats;

internal enum FileFormat
{
    /// <summary>Nothing marks it. It may be YAML, a table or a bare list.</summary>
    Plain,

    /// <summary>JSON other than <see cref="NodeLink"/>. It may be a configuration.</summary>
    Json,

    /// <summary>XML whose root is none of those that we read.</summary>
    Xml,
    GraphMl,
    Gml,
    NodeLink,
    SndLibXml,
    SndLibNative,
    Stp,
    M3u,
    Xspf,
    Sdp,
}

/// <summary>Tells a file's format from its text.</summary>
internal static partial class FileFormats
{
    /// <param name="taken">What the caller reads, for the message.</param>
    /// <exception cref="InputException">It is in a well-known format of another program.</exception>
    public static FileFormat Of(TextFile file, string taken) => file.Text switch
    {
        var text when OtherFormats.NameOf(text) is { } other => throw OtherFormats.Failure(file, other, taken),
        var text when Xml.RootOf(file) is { } root => root.ToLowerInvariant() switch
        {
            "graphml" => FileFormat.GraphMl,
            "network" when text.Contains("<networkStructure", StringComparison.Ordinal) => FileFormat.SndLibXml,
            "playlist" => FileFormat.Xspf,
            _ => FileFormat.Xml,
        },
        var text when text.AsSpan().TrimStart().StartsWith("?SNDlib native format") => FileFormat.SndLibNative,
        var text when IsNodeLink(text) => FileFormat.NodeLink,
        var text when JsonStart().IsMatch(text) => FileFormat.Json,
        var text when SdpStart().IsMatch(text) => FileFormat.Sdp,
        var text when text.Contains("#EXTINF", StringComparison.OrdinalIgnoreCase) => FileFormat.M3u,
        var text when StpStart().IsMatch(text) => FileFormat.Stp,
        var text when GmlStart().IsMatch(text) => FileFormat.Gml,
        _ => FileFormat.Plain,
    };

    /// <summary>The only kind of file that is written in a format; null if several are.</summary>
    public static FileKind? Kind(this FileFormat format) => format switch
    {
        FileFormat.Plain or FileFormat.Json or FileFormat.Xml => null,
        FileFormat.M3u or FileFormat.Xspf or FileFormat.Sdp => FileKind.Playlist,
        _ => FileKind.Topology,
    };

    /// <summary>The failure of a reader that was given a file for another.</summary>
    public static InputException Misplaced(TextFile file, FileFormat format, string taken) => OtherFormats.Failure(
        file,
        format.Kind() switch
        {
            FileKind.Playlist => "a line-up",
            FileKind.Topology => "a topology",
            _ when format == FileFormat.Xml => $"XML with the root <{Xml.RootOf(file)}>",
            _ => "JSON of another program",
        },
        taken);

    /// <summary>A configuration has the keys <c>nodes</c> and <c>links</c> too, but none of NetworkX's own.</summary>
    private static bool IsNodeLink(string text) => text.AsSpan().TrimStart().StartsWith('{')
        && text.Contains("\"nodes\"", StringComparison.Ordinal) && NetworkXKey().IsMatch(text);

    [GeneratedRegex("\"(multigraph|directed|target)\"\\s*:")]
    private static partial Regex NetworkXKey();

    [GeneratedRegex("""\A\s*(\{\s*"|\[\s*[{\["])""")]
    private static partial Regex JsonStart();

    [GeneratedRegex(@"^ *v=0 *\n+ *[a-z]=", RegexOptions.Multiline)]
    private static partial Regex SdpStart();

    [GeneratedRegex(@"^[ \t]*(33D32945|SECTION[ \t]+Graph[ \t]*$)", RegexOptions.IgnoreCase | RegexOptions.Multiline)]
    private static partial Regex StpStart();

    [GeneratedRegex(@"^[ \t]*graph\s*\[", RegexOptions.IgnoreCase | RegexOptions.Multiline)]
    private static partial Regex GmlStart();
}

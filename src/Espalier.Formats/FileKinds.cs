using System.Text.RegularExpressions;

namespace Espalier.Formats;

public enum FileKind
{
    /// <summary>YAML: a configuration or a scenario.</summary>
    Settings,
    Topology,
    Playlist,
}

/// <summary>Tells what a file is from its name where that settles it, and otherwise from what it holds.</summary>
public static partial class FileKinds
{
    /// <exception cref="InputException">It is in a format that no reader takes.</exception>
    public static FileKind Of(TextFile file)
    {
        var taken = $"{OtherFormats.Topologies}, and {OtherFormats.Lineups}";
        var format = FileFormats.Of(file, taken);
        return format == FileFormat.Xml && file.Extension != ".graphml"
            ? throw FileFormats.Misplaced(file, format, taken)
            : Likeliest(file, format);
    }

    private static FileKind Likeliest(TextFile file, FileFormat format) => file.Extension switch
    {
        _ when format == FileFormat.NodeLink => FileKind.Topology,
        ".yaml" or ".yml" or ".json" => FileKind.Settings,
        ".m3u" or ".m3u8" => FileKind.Playlist,
        _ when format.Kind() is { } kind => kind,
        _ when LineupSheet.Find(file) is not null && ListsGroups(file) => FileKind.Playlist,
        ".graphml" or ".gml" or ".stp" => FileKind.Topology,
        _ when EdgeList.HasHeader(file) => FileKind.Topology,
        not (".csv" or ".tsv") when file.Lines.FirstOrDefault(line => line.Text[0] != '#').Text is var first
            && (first is null || YamlStart().IsMatch(first)) => FileKind.Settings,
        _ => ListsGroups(file) || LineupSheet.Find(file) is not null ? FileKind.Playlist : FileKind.Topology,
    };

    private static bool ListsGroups(TextFile file) => Group().IsMatch(file.Text);

    [GeneratedRegex(@"^(---|\{|[\w-]+ *:( |$))")]
    private static partial Regex YamlStart();

    [GeneratedRegex(
        @"\b2(2[4-9]|3[0-9])(\.[0-9]{1,3}){3}\b|\b(?i:ff[0-9a-f]{2}:[0-9a-f]*:)|\b(udp|rtp|igmp|https?)://")]
    private static partial Regex Group();
}

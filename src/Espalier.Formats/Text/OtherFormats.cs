using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>Names the formats that people try and that no reader here takes.</summary>
internal static class OtherFormats
{
    public const string Topologies =
        "a topology is GraphML, GML, NetworkX's node-link JSON, SNDlib, STP, or a list of links such as from,to,delay";

    public const string Lineups = "a line-up is M3U, XSPF, SDP, or a table such as name,group,rate";

    public const string Settings = "a configuration or scenario is YAML with Espalier's own keys";

    /// <summary>Where a format begins, and what it is called. The first that fits is taken.</summary>
    private static readonly (string Start, string Name)[] Known =
    [
        ("""\{\s*"application"\s*:""", "a MiniEdit file"),
        (@"Topology:\s*\(", "a BRITE file"),
        (@"\S+,\+\S+ \S+,\+\S+ [0-9.]+\n", "a Rocketfuel map, which needs a header such as 'from to delay'"),
        (@"(strict\s+)?(di)?graph(\s+(\w+|""[^""]*""))?\s*\{", "a Graphviz file"),
        (@"\*(network|vertices)\s", "a Pajek file"),
        (@"\[playlist]\s", "a PLS playlist"),
        (@"#NAME .*\n#SERVICE ", "an Enigma2 bouquet"),
        (@"#!.*python|(?s:.{0,4000}?)^from mininet\b", "a Python script"),
        (@"<!doctype html|<html\b", "a web page"),
        ("%PDF-", "a PDF document"),
    ];

    /// <summary>What a text is called if it is in a well-known format of another program; otherwise null.</summary>
    public static string? NameOf(string text) => Array.Find(
        Known,
        each => Regex.IsMatch(text, $@"\A\s*({each.Start})", RegexOptions.IgnoreCase | RegexOptions.Multiline)).Name;

    public static InputException Failure(TextFile file, string looksLike, string taken) =>
        file.Failure(0, $"this looks like {looksLike}; {taken}");

    public static string? AdviceOnArchive(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
            "this is a workbook or an archive, not text; save it as CSV, or unpack it",
        [0x1F, 0x8B, ..] => "this file is compressed; unpack it with gunzip",
        _ => null,
    };
}

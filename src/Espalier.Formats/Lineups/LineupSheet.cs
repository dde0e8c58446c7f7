using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads a line-up that a spreadsheet saved, with a header row.</summary>
internal static class LineupSheet
{
    private static readonly Column Group = new(
        "group address", "multicast group", "multicast address", "multicast ip", "multicast",
        "address", "url", "ip address", "ip", "group")
    { Required = true };

    private static readonly Column Name = new("name", "channel name", "title", "channel", "service", "programme");
    private static readonly Column Source = new("source", "source address", "source ip", "sender");
    private static readonly Column Rate = new("rate", "bit rate", "bandwidth");
    private static readonly Column MaxDelay = new("max_delay", "delay");
    private static readonly Column Priority = new("priority");
    private static readonly Column Algorithm = new("algorithm");

    public static Sheet? Find(TextFile file) =>
        Sheet.Find(file, Group, Name, Source, Rate, MaxDelay, Priority, Algorithm);

    public static void Read(Sheet sheet, ChannelSetting defaults, LineupFile lineup)
    {
        foreach (var row in sheet.Rows)
        {
            lineup.Add(row.Line, sheet.Cell(row, Name), () => ReadRow(sheet, row, defaults));
        }
    }

    private static ChannelSetting ReadRow(Sheet sheet, Row row, ChannelSetting defaults)
    {
        sheet.CheckShape(row);
        var channel = StreamAddress.Parse(sheet.Cell(row, Group), defaults);
        channel = channel with
        {
            Source = sheet.Read(row, Source, channel.Source, text => Values.Parse<IpAddress>(text)),
            Rate = sheet.Read(row, Rate, channel.Rate,
                text => Quantities.ParseRate(text, sheet.Unit(Rate), sheet.Mark)),
            MaxDelay = sheet.Read(row, MaxDelay, channel.MaxDelay,
                text => Quantities.ParseBound(text, sheet.Unit(MaxDelay), sheet.Mark)),
            Priority = sheet.Read(row, Priority, channel.Priority, Values.Parse<int>),
            Algorithm = sheet.Read(row, Algorithm, channel.Algorithm, text => AlgorithmNames.Multicast(text).Name),
        };
        return ChannelRules.SourceError(channel.Source) is { } fault ? throw new FormatException(fault) : channel;
    }
}

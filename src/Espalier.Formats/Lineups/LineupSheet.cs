using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads a line-up that a spreadsheet saved, with a header row.</summary>
internal static class LineupSheet
{
    private static readonly Column Group = new(
        "group address", "multicast group", "multicast address", "multicast ip", "multicast",
        "address", "url", "ip address", "ip", "group")
    { Required = true, IsName = true };

    private static readonly Column Name =
        new("name", "channel name", "title", "channel", "service", "programme") { IsName = true };

    private static readonly Column Source = new("source", "source address", "source ip", "sender");

    public static Sheet? Find(TextFile file) =>
        Sheet.Find(file, [Group, Name, Source, .. ChannelKeys.All.Select(key => key.Column)]);

    public static void Read(TextFile file, Sheet sheet, ChannelSetting defaults, LineupFile lineup)
    {
        foreach (var row in sheet.Rows)
        {
            var (name, before) = (Cells.Unguarded(sheet.Cell(row, Name)), lineup.Channels.Count);
            lineup.Add(row.Line, name, () => ReadRow(sheet, row, defaults));
            if (lineup.Channels.Count > before && defaults.Rate == Rate.Zero && sheet.IsBlank(row, ChannelKeys.Rate))
            {
                var channel = name.Length > 0 ? name.Quoted() : $"{lineup.Channels[^1].Group}";
                file.Warn(
                    row.Line, $"{channel} has no rate, so nothing is reserved for it; write 0bps if that is meant");
            }
        }
    }

    private static ChannelSetting ReadRow(Sheet sheet, Row row, ChannelSetting defaults)
    {
        sheet.CheckShape(row);
        var channel = StreamAddress.Parse(sheet.Cell(row, Group), defaults);
        channel = channel with
        {
            Source = sheet.Read(row, Source, channel.Source, text => Values.Parse<IpAddress>(text)),
        };
        foreach (var (column, apply) in ChannelKeys.All)
        {
            channel =
                sheet.Read(row, column, channel, text => apply(channel, new(text, sheet.Unit(column), sheet.Mark)));
        }

        return ChannelRules.SourceError(channel.Source) is { } fault ? throw new FormatException(fault) : channel;
    }
}

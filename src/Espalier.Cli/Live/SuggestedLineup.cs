using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Prints the line-up as CSV, with the rate and burst that each sender has needed.</summary>
internal static class SuggestedLineup
{
    /// <summary>A column is left out if all its cells are empty.</summary>
    private static readonly (string Heading, Func<Channel, LineupEntry, string> Cell)[] Columns =
    [
        ("name", (_, entry) => entry.Name),
        ("group", (channel, _) => channel.Group),
        ("source", (_, entry) => entry.Source),
        ("rate", (channel, entry) =>
            $"{(channel.NeededRateBps > 0 ? channel.NeededRateBps : entry.RateBps) / 1000}kbps"),
        ("burst", (channel, entry) => Time(channel.NeededBurstMs > 0 ? channel.NeededBurstMs : entry.BurstMs)),
        ("packet_size", (_, entry) => entry.HasPacketSize ? $"{entry.PacketSize}" : ""),
        ("max_delay", (_, entry) => Time(entry.MaxDelayMs)),
        ("priority", (_, entry) => $"{entry.Priority:#}"),
        ("algorithm", (_, entry) => entry.Algorithm),
        ("vlan", (_, entry) => entry.HasVlan ? $"{entry.Vlan}" : ""),
        ("viewer_vlans", (_, entry) => entry.ViewerVlans),
        ("protect", (_, entry) => entry.Protect ? "true" : ""),
        ("diverse_from", (_, entry) => entry.DiverseFrom),
        ("expect", (_, entry) => entry.Expect),
        ("pin", (_, entry) => entry.Pin),
        ("sender_at", (_, entry) => entry.SenderAt),
    ];

    public static int Print(ParseResult command, List<Channel> channels)
    {
        if (!channels.Exists(channel => channel.NeededRateBps > 0))
        {
            throw new InputException("No sender has been measured yet. Let the channels run for a minute.");
        }

        var columns = Columns
            .Select(column => (column.Heading, Cells: channels.ConvertAll(one => column.Cell(one, one.Entry ?? new()))))
            .Where(column => column.Cells.Exists(cell => cell != ""))
            .ToList();
        command.Print(Cells.Join(columns.Select(column => column.Heading)));
        for (var row = 0; row < channels.Count; row++)
        {
            command.Print(Cells.Join(columns.Select(column => column.Cells[row])));
        }

        Note(command, channels.Where(one => one.NeededRateBps == 0),
            "These have not been measured, and keep their rate");
        Note(
            command,
            channels.Where(one => one.Entry?.Viewers.Count > 0),
            "A CSV has no column for `viewers`, so keep these in the configuration");
        return ExitCode.Done;
    }

    private static string Time(double milliseconds) => milliseconds > 0 ? $"{milliseconds}ms" : "";

    private static void Note(ParseResult command, IEnumerable<Channel> concerned, string text)
    {
        if (concerned.Select(channel => channel.Name).Listed() is not "" and var names)
        {
            command.Note($"{text}: {names}.");
        }
    }
}

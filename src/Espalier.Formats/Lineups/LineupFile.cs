using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>The channels of a playlist or a spreadsheet. A bad entry is reported with its line and left out.</summary>
public sealed class LineupFile
{
    private readonly TextFile file;
    private readonly List<ChannelSetting> channels = [];
    private readonly Dictionary<ChannelIdentity, int> lines = [];
    private readonly Spellings names;
    private Diagnostic? firstSkipped;

    private LineupFile(TextFile file) => (this.file, names) = (file, new Spellings(file, "names"));

    public IReadOnlyList<ChannelSetting> Channels => channels;

    public int Skipped { get; private set; }

    /// <summary>Reads a line-up. What an entry does not say itself comes from <paramref name="defaults"/>.</summary>
    public static LineupFile Read(TextFile file, ChannelSetting? defaults = null)
    {
        var lineup = new LineupFile(file);
        defaults ??= new ChannelSetting(default(IpPrefix));
        switch (FileFormats.Of(file, OtherFormats.Lineups))
        {
            case FileFormat.Xspf:
                Xspf.Read(file, defaults, lineup);
                break;
            case FileFormat.Sdp:
                Sdp.Read(file, defaults, lineup);
                break;
            case FileFormat.M3u or FileFormat.Plain when LineupSheet.Find(file) is { } sheet:
                LineupSheet.Read(file, sheet.Open(), defaults, lineup);
                break;
            case FileFormat.Plain when !Playlist.IsBareList(file):
                throw OtherFormats.Failure(file, "text in which most lines have no address", OtherFormats.Lineups);
            case FileFormat.M3u or FileFormat.Plain:
                Playlist.Read(file, defaults, lineup);
                break;
            case var other:
                throw FileFormats.Misplaced(file, other, OtherFormats.Lineups);
        }

        // An empty line-up would open every group to everybody, which is never what naming a list was meant to do.
        if (lineup.channels.Count == 0)
        {
            var first = lineup.firstSkipped;
            var cause = first?.Message ?? "the list is empty; to do without it, take it out of 'playlists'";
            throw file.Failure(first?.Line ?? 0, $"no channel could be read: {cause}");
        }

        return lineup;
    }

    /// <summary>Adds an entry, or skips it if reading it throws <see cref="FormatException"/>.</summary>
    public void Add(int line, string name, Func<ChannelSetting> read)
    {
        try
        {
            var channel = read() with { Name = name.Length > 0 ? names.Unify(line, name) : null };
            var identity = ChannelIdentity.OfStreams(channel);
            if (ChannelRules.FamilyError(channel.Source, channel.Group.Address) is { } fault)
            {
                Skip(line, name, fault);
            }
            else if (lines.TryAdd(identity, line))
            {
                channels.Add(channel);
            }
            else
            {
                file.Warn(line, $"{channel.Group}{VlanIds.Suffix(identity.Vlan)} is already listed on line "
                    + $"{lines[identity]}, and that entry is kept");
            }
        }
        catch (FormatException failure)
        {
            Skip(line, name, failure.Message);
        }
    }

    public void Skip(int line, string name, string cause)
    {
        Skipped++;
        firstSkipped ??= new Diagnostic(file.Path, line, cause);
        file.Warn(line, name.Length > 0 ? $"skipped {name.Quoted()}: {cause}" : $"skipped: {cause}");
    }
}

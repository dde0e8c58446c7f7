using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads XSPF, the playlist that VLC saves.</summary>
internal static class Xspf
{
    public static void Read(TextFile file, ChannelSetting defaults, LineupFile lineup)
    {
        foreach (var track in Xml.Load(file).All("track"))
        {
            lineup.Add(track.Line(), track.First("title") ?? "", () => StreamAddress.Parse(
                track.First("location") ?? throw new FormatException("the track has no location"), defaults));
        }
    }
}

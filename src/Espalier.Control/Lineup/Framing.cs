using Espalier.Control.Packets;
using Espalier.Settings;

namespace Espalier.Control.Lineup;

/// <summary>The headers around a stream's payload.</summary>
/// <param name="Headers">The bytes of Ethernet, IP and UDP, with a tag if the stream has one on any link.</param>
/// <param name="Unmetered">Those of them that are added after the meter.</param>
internal readonly record struct Framing(int Headers, int Unmetered)
{
    /// <summary>Seven MPEG-TS packets, which is what a stream is taken to have until it is measured.</summary>
    public const int UsualPayload = 1316;

    /// <summary>
    /// A sender's clock runs a little fast or slow, so a meter at its very rate would drop in the end.
    /// </summary>
    private const double Tolerance = 0.01;

    /// <param name="hasTag">It has one between switches.</param>
    /// <param name="comesTagged">It has that tag when it comes in.</param>
    public static Framing Of(ChannelSetting setting, bool hasTag, bool comesTagged)
    {
        var tag = hasTag || setting.ViewerVlans is not null ? EthernetFrame.TagSize : 0;
        return new Framing((setting.Group.Address.IsV4 ? 42 : 62) + tag, comesTagged ? 0 : tag);
    }

    /// <summary>The share that headers add to datagrams with this payload. It is at most the payload again.</summary>
    public double HeadroomFor(double payload) => (Headers / Math.Max(payload, Headers)) + Tolerance;

    /// <summary>The payload of frames that the first switch has counted at this size.</summary>
    public double PayloadOf(double frameSize) => Math.Max(frameSize - (Headers - Unmetered), 1);

    /// <summary>
    /// The share of the bytes on the links that the meter sees, for datagrams that need this headroom.
    /// </summary>
    public double MeteredShare(double headroom) =>
        1 - (Unmetered / (Headers + (Headers / (headroom - Tolerance))));
}

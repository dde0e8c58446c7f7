using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Tests;

/// <summary>The address that routers are asked from. FRR ignores a report from 0.0.0.0.</summary>
public class ReportSourceTests
{
    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void After_a_restart_a_router_is_asked_from_an_address_of_its_subnet_as_soon_as_one_is_known(int version)
    {
        var rig = new Rig("s1-s2");
        var (host, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        new TestRouter(rig, host, version).Offer(Rig.Group(1), IpAddress.Parse("192.0.2.1"));
        viewer.Join(Rig.Group(1));
        rig.Run(3);
        List<IpAddress> sources = [];
        host.Received += frame =>
        {
            if (IpPacket.TryRead(frame.AsSpan(EthernetFrame.HeaderSize), out var ip) && IgmpReport.TryRead(ip, out _))
            {
                sources.Add(ip.Source);
            }
        };

        rig.Restart();
        rig.Start();
        rig.Run(5);
        Assert.Contains(viewer.Ip, sources);

        sources.Clear();
        rig.Run(125);
        Assert.Equal([viewer.Ip], sources.Distinct());
    }
}

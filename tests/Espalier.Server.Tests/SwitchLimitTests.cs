using System.Net.Sockets;
using Espalier.Control.Packets;
using Espalier.OpenFlow;

namespace Espalier.Server.Tests;

public sealed class SwitchLimitTests
{
    [Fact]
    public async Task An_auxiliary_connection_brings_packet_ins_and_neither_replaces_nor_ends_the_main_one()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        var host = network.Switch(2).Ports[1].Host!;
        var auxiliary = new ModelConnection(network.Switch(2));
        var join = new HostRecord(RecordType.ToExclude, IpAddress.Parse("239.1.1.1"), []);

        using (var client = new TcpClient())
        {
            await client.ConnectAsync(controller.Host.Listeners.OpenFlow);
            auxiliary.Output.WriteHello(1);
            auxiliary.Output.WriteFeaturesReply(2, new FeaturesReply(2, 254, AuxiliaryId: 1));
            auxiliary.SendPacketIn(default, new() { InPort = 1 }, ReportFrames.Report((host.Mac, host.Ip), join));
            await client.GetStream().WriteAsync(auxiliary.Output.WrittenMemory);

            await Until(() => network.Delivers(1, "239.1.1.1", 2));
        }

        network.Send(1, "239.1.1.2");
        network.Join(2, "239.1.1.2");
        await Until(() => network.Delivers(1, "239.1.1.2", 2));
        Assert.Equal(2, network.Connected);
    }

    [Fact]
    public async Task The_API_and_the_command_say_what_a_switch_lacks()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        (network.Switch(2).Limits, network.Switch(2).HasBundles) = (new() { HasPacketMeters = false }, false);
        await network.ServeAsync(controller);

        var switches = (await controller.Api.ListSwitchesAsync(new())).Switches;

        Assert.Equal(["", "packet-rate meters;bundles"], switches.Select(each => string.Join(';', each.Lacks)));
        Assert.Contains("packet-rate meters, bundles", (await controller.TryAsync("switches")).Output);
    }
}

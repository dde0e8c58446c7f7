using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Saves the table changes that the engine sends to each switch. It compiles in commit cc06930.</summary>
public class TableRecorder
{
    [Fact]
    public void Record()
    {
        var folder = Environment.GetEnvironmentVariable("FIXTURES")!;
        var rig = new Rig(
            "s1-s2:20M s2-s4:20M s1-s3:20M:1ms s3-s4:20M s4-s5:20M", File.ReadAllText($"{folder}/tables.yaml"));
        var hosts = Array.ConvertAll(["s1", "s2", "s4", "s4", "s5"], name => rig.Host(name, "1G"));
        var sent = rig.Network.Switches.ToDictionary(model => model, _ => new MemoryStream());
        rig.Tap = (model, bytes) =>
        {
            foreach (var message in new MessageSequence(bytes))
            {
                if (Header.TryRead(message, out var header) && header.Type
                    is MessageType.FlowMod or MessageType.GroupMod or MessageType.MeterMod or MessageType.Experimenter)
                {
                    sent[model].Write(message);
                }
            }
        };
        rig.Start();

        // The last stream is outside the line-up, so its switch drops it.
        var groups = Array.ConvertAll(
            ["239.1.1.1", "239.1.1.2", "239.1.1.3", "239.1.1.4", "232.1.1.1"], text => IpAddress.Parse(text));
        var streams = Array.ConvertAll(groups, group => rig.Send(hosts[0], group));
        rig.Send(hosts[3], IpAddress.Parse("239.9.9.9"));
        foreach (var viewer in hosts[1..])
        {
            Array.ForEach(groups[..4], group => viewer.Join(group));
            viewer.JoinOnly(groups[4], hosts[0].Ip);
            rig.Run(0.5);
        }

        foreach (var host in hosts)
        {
            host.Send(host.Datagram(hosts[host == hosts[1] ? 3 : 1]));
        }

        rig.Run(2);

        Assert.All(streams, stream => Assert.Equal(hosts[1..], stream.Audience));
        Assert.Equal((2, 1), (rig.Reservation("split").Paths.Length, rig.Reservation("narrow").Paths.Length));
        Directory.CreateDirectory($"{folder}/tables");
        foreach (var (model, bytes) in sent)
        {
            File.WriteAllBytes($"{folder}/tables/{model.Name}.openflow", bytes.ToArray());
            var tables = Rig.Entries(model).ToList();
            model.Reboot();
            model.Connect().Receive(bytes.ToArray());
            Assert.Equal(tables, Rig.Entries(model));
        }
    }
}

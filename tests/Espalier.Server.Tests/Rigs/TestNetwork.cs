using System.Diagnostics;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Espalier.Control.Packets;

namespace Espalier.Server.Tests;

/// <summary>Model switches that run on the real clock, and reach a controller over real sockets.</summary>
internal sealed class TestNetwork : IAsyncDisposable
{
    private static readonly TimeSpan SendInterval = TimeSpan.FromMilliseconds(100);

    private readonly ModelNetwork model = new();
    private readonly Lock sync = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly CancellationTokenSource ending = new();
    private readonly Dictionary<ModelSwitch, Stream> streams = [];
    private readonly List<Task> tasks = [];

    /// <summary>Makes switches s1, s2…, each with a host of the same number on its port 1.</summary>
    /// <param name="links">Pairs of switches, as in "1-2 2-3".</param>
    /// <param name="hosts">The least number of hosts. Those beyond one for each switch are on s1.</param>
    public TestNetwork(string links, double megabits = 20, int hosts = 0)
    {
        var pairs = links.Split(' ').Select(pair => Array.ConvertAll(pair.Split('-'), int.Parse)).ToList();
        while (model.Switches.Count < pairs.Max(pair => pair.Max()))
        {
            model.AddHost(model.AddSwitch());
        }

        while (model.Hosts.Count < hosts)
        {
            model.AddHost(Switch(1));
        }

        InterSwitchLinks = pairs.FindAll(pair => pair.Length == 2)
            .ConvertAll(pair => ModelNetwork.Link(Switch(pair[0]), Switch(pair[1]), Rate.FromMegabits(megabits)));
        tasks.Add(Task.Run(TickAsync));
    }

    public List<ModelPort> InterSwitchLinks { get; }

    public int Connected => Read(() => streams.Count);

    public ModelSwitch Switch(int number) => model.Switches[number - 1];

    /// <summary>Connects every switch, and waits until the controller knows the whole network.</summary>
    public async Task ServeAsync(TestController controller)
    {
        await ConnectAsync(controller.Host.Listeners.OpenFlow);
        await Until(() => Read(() => model.Hosts.All(IsHeard)));
        await Until(
            async () => await controller.StatusAsync() is { Ready: true } now && now.Links == InterSwitchLinks.Count);
        await Until(async () =>
            (await controller.Api.ListLinksAsync(new())).Links.Count(link => link.To == "") == model.Hosts.Count);

        static bool IsHeard(ModelHost host) =>
            PacketWalk.From(host, ReportFrames.Report((host.Mac, host.Ip))).ReachesController;
    }

    public async Task ConnectAsync(IPEndPoint controller, SslClientAuthenticationOptions? tls = null)
    {
        foreach (var each in model.Switches)
        {
            var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            await socket.ConnectAsync(controller);
            tasks.Add(ServeConnectionAsync(each, new NetworkStream(socket, ownsSocket: true), tls));
        }
    }

    public void Join(int host, string group) => Do(() => model.Hosts[host - 1].Join(IpAddress.Parse(group)));

    public void Leave(int host, string group) => Do(() => model.Hosts[host - 1].Leave(IpAddress.Parse(group)));

    /// <summary>Has a host send to a group from now on.</summary>
    public void Send(int host, string group, int kilobits = 80) => Do(() =>
    {
        var datagram = model.Hosts[host - 1].Datagram(IpAddress.Parse(group), 1000);
        Burst();

        void Burst()
        {
            for (var packet = 0; packet < kilobits / 80; packet++)
            {
                model.Hosts[host - 1].Send(datagram);
            }

            model.Schedule(SendInterval, Burst);
        }
    });

    /// <summary>Whether the switches' tables now take one host's packets to another.</summary>
    public bool Delivers(int sender, string group, int viewer) => Read(() =>
    {
        var from = model.Hosts[sender - 1];
        return PacketWalk.From(from, from.Datagram(IpAddress.Parse(group))).Hosts.Contains(model.Hosts[viewer - 1]);
    });

    public T Read<T>(Func<T> read)
    {
        lock (sync)
        {
            return read();
        }
    }

    /// <summary>Changes the model, and sends the messages that the switches then produce.</summary>
    public void Do(Action change)
    {
        lock (sync)
        {
            model.AdvanceTo(clock.Elapsed);
            change();
            foreach (var (each, stream) in streams.Where(open => open.Key.Session!.Output.WrittenCount > 0))
            {
                try
                {
                    stream.Write(each.Session!.Output.WrittenSpan);
                }
                catch (IOException)
                {
                    // The reading task sees the closed connection too.
                }

                each.Session!.Output.ResetWrittenCount();
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        await ending.CancelAsync();
        await Task.WhenAll(tasks);
        ending.Dispose();
    }

    private async Task TickAsync()
    {
        while (!ending.IsCancellationRequested)
        {
            Do(() => { });
            await Task.Delay(5);
        }
    }

    private async Task ServeConnectionAsync(ModelSwitch each, Stream plain, SslClientAuthenticationOptions? tls)
    {
        await using var stream = tls is null ? plain : new SslStream(plain);
        try
        {
            if (stream is SslStream secured)
            {
                await secured.AuthenticateAsClientAsync(tls!, ending.Token);
            }

            ModelConnection? session = null;
            var (buffer, held) = (new byte[1 << 17], 0);
            while (await stream.ReadAsync(buffer.AsMemory(held), ending.Token) is > 0 and var length)
            {
                Do(() =>
                {
                    // Begun any earlier, the session could send a packet-in before its hello.
                    if (session is null)
                    {
                        (session, streams[each]) = (each.Connect(), stream);
                    }

                    var rest = buffer.AsSpan(0, held + length);
                    rest = rest[session.Receive(rest)..];
                    rest.CopyTo(buffer);
                    held = rest.Length;
                });
            }
        }
        catch (Exception failure) when (failure is IOException or OperationCanceledException or AuthenticationException)
        {
            // The controller closed the connection, or the test is over.
        }

        Read(() => streams.GetValueOrDefault(each) == stream && streams.Remove(each));
    }
}

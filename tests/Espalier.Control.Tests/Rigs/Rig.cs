using System.Runtime.CompilerServices;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>The real engine in charge of model switches and hosts, on a virtual clock. Times are in seconds.</summary>
internal sealed class Rig : IEngineListener
{
    private readonly Dictionary<ModelSwitch, ControlChannel> channels = [];
    private readonly int seed;
    private TimeSpan due;
    private int engines;

    /// <param name="links">Such as <c>s1-s2 s2-s3:20M s3-s1:20M:5ms s4</c>. Links have 10 Gbit/s unless told.</param>
    /// <param name="configuration">The text of a configuration file.</param>
    public Rig(string links, string configuration = "", int seed = 1)
        : this(links, Parse(configuration), seed)
    {
    }

    public Rig(string links, Configuration configuration, int seed = 1)
    {
        (this.seed, Configuration, Network) = (seed, configuration, new ModelNetwork(seed));
        Engine = NewEngine();
        foreach (var parts in links.Split(' ').Select(link => link.Split(':')))
        {
            var ends = parts[0].Split('-').Select(name => this[name]).ToList();
            if (ends is [var a, var b])
            {
                var speed = parts.Length > 1 ? Quantities.ParseRate(parts[1]) : (Rate?)null;
                ModelNetwork.Link(a, b, speed, parts.Length > 2 ? Quantities.ParseTime(parts[2]) : default);
            }
        }
    }

    public ModelNetwork Network { get; }

    public Engine Engine { get; private set; }

    public Configuration Configuration { get; private set; }

    /// <summary>Null for a network whose ports have no queues.</summary>
    public ModelSidecar? Sidecar { get; private set; }

    public TimeSpan Now => Network.Now;

    public List<EngineEvent> Events { get; } = [];

    public List<TimeSpan> JoinTimes { get; } = [];

    public List<TestStream> Streams { get; } = [];

    /// <summary>Sees all that the engine sends.</summary>
    public Action<ModelSwitch, byte[]>? Tap { get; set; }

    /// <summary>The one-way delay of a switch's next connection.</summary>
    public Func<ModelSwitch, TimeSpan> ControlDelay { get; set; } = _ => TimeSpan.FromMicroseconds(100);

    /// <summary>How long a central algorithm takes over its next answer.</summary>
    public Func<TimeSpan> CallTime { get; set; } = () => TimeSpan.FromMilliseconds(1);

    /// <summary>Every step is told that more reports wait.</summary>
    public bool IsBehind { get; set; }

    /// <summary>All that the engine has said.</summary>
    public string Log => string.Join('\n', Events.Select(each => each.Text));

    /// <summary>The end of <see cref="Log"/>, for a failure's message.</summary>
    public string LogTail => string.Join('\n', Events.TakeLast(40).Select(each => each.Text));

    /// <summary>The switch of that name, which is added if it is new.</summary>
    public ModelSwitch this[string name] =>
        Network.Switches.FirstOrDefault(each => each.Name == name) ?? Network.AddSwitch(name);

    public static Configuration Parse(string text)
    {
        var findings = new DiagnosticBag();
        var configuration = ConfigurationFile.Apply(Section.Open(new TextFile("test.yaml", text, findings)), new());
        findings.ThrowIfFailed();
        return configuration;
    }

    /// <summary>The group 239.1.1.<paramref name="number"/>.</summary>
    public static IpAddress Group(int number) => IpAddress.FromV4(0xEF01_0100 + (uint)number);

    /// <summary>A switch's flows, groups and meters as text, in alphabetical order.</summary>
    public static IEnumerable<string> Entries(ModelSwitch of) => of.Tables.Flows.Select(flow => $"{of} {flow.Entry}")
        .Concat(of.Tables.Groups.Values.Select(group => $"{of} {group}"))
        .Concat(of.Tables.Meters.Values.Select(meter => $"{of} {meter.Entry}"))
        .Order();

    /// <summary>Has a sidecar serve this engine and every later one. Call it before any switch connects.</summary>
    public Rig WithSidecar()
    {
        (Sidecar = new ModelSidecar(this)).Serve(Engine);
        return this;
    }

    public ModelHost Host(string at, string? speed = null)
    {
        var host = Network.AddHost(this[at], speed is null ? null : Quantities.ParseRate(speed));
        host.Received = frame => Streams.ForEach(stream => stream.Hear(host, frame));
        return host;
    }

    /// <summary>The first port of one switch that leads to another.</summary>
    public ModelPort Port(string from, string to) =>
        this[from].Ports.Values.First(port => port.Peer?.Switch.Name == to);

    public LinkView View(ModelPort port) =>
        Engine.Inspect.Links().Single(link => link.From == port.Switch.Name && link.Port.Value == port.Number);

    public ControlChannel Channel(ModelSwitch of) => channels[of];

    /// <summary>Connects every switch, and runs until the links are known and the hosts have been queried.</summary>
    public Rig Start()
    {
        Network.Switches.ToList().ForEach(Connect);
        Run(2.5);
        return this;
    }

    /// <summary>Starts with a sender on s1, and a viewer who joins its groups 1, 2 and so on, one at a time.</summary>
    public (ModelHost Viewer, List<TestStream> Channels) StartWatching(string at, int channels, double perSecond = 20)
    {
        var (viewer, sender) = (Host(at), Host("s1"));
        Start();
        var sent = Enumerable.Range(1, channels).Select(number => Send(sender, Group(number), perSecond)).ToList();
        foreach (var channel in sent)
        {
            Run(0.05);
            viewer.Join(channel.Group);
        }

        Run(0.05);
        return (viewer, sent);
    }

    public void Connect(ModelSwitch model)
    {
        var channel = channels[model] = new ControlChannel(this, model, ControlDelay(model));
        Engine.Connected(channel.Id, channel, Now);
        Wake();
    }

    public void Disconnect(ModelSwitch model)
    {
        model.Disconnect();
        Engine.Disconnected(channels[model].Id, channels[model], Now);
        Wake();
    }

    /// <summary>Kills the controller, and starts another. The switches have yet to connect to it.</summary>
    public void Restart()
    {
        Network.Switches.ToList().ForEach(model => model.Disconnect());
        Engine = NewEngine();
        Wake();
    }

    public void Configure(string text) => Configure(Parse(text));

    public void Configure(Configuration configuration)
    {
        Engine.Configure(Configuration = configuration);
        Wake();
    }

    /// <summary>Takes the carrier from both ends of a link, or gives it back.</summary>
    public static void SetLink(ModelPort end, bool up) => end.IsUp = end.Peer!.IsUp = up;

    /// <summary>Has a host send to a group from now on.</summary>
    /// <param name="address">The source address, if it is not the host's own.</param>
    public TestStream Send(
        ModelHost sender, IpAddress group, double perSecond = 20, int payloadBytes = 18, IpAddress? address = null)
    {
        var period = TimeSpan.FromSeconds(1 / perSecond);
        Streams.Add(
            new TestStream(sender, address ?? sender.AddressFor(group), group, period, payloadBytes, Streams.Count));
        return Streams[^1];
    }

    /// <summary>Has a host send a payload rate, such as <c>6M</c>, to a group from now on.</summary>
    public TestStream SendAt(
        string rate, ModelHost sender, IpAddress group, int payloadBytes = 1316, IpAddress? address = null) =>
        Send(sender, group, Quantities.ParseRate(rate).BytesPerSecond / payloadBytes, payloadBytes, address);

    /// <summary>How the engine says that a host's join fares; null if it knows of none.</summary>
    public Reason? StatusOf(ModelHost host, IpAddress group) =>
        Engine.Inspect.Viewers(group).SingleOrDefault(host.IsListedAs)?.Reason;

    public Explanation Why(ModelHost host, IpAddress group) =>
        Engine.Inspect.Why($"{(group.IsV4 ? host.Ip : host.LinkLocal)}", group);

    /// <summary>The engine has been told something, so its next step is due.</summary>
    public void Wake() => due = Now;

    /// <summary>Lets time pass. The default is enough for a join, and too little for any timer to help.</summary>
    public void Run(double seconds = 0.01)
    {
        var end = Now + TimeSpan.FromSeconds(seconds);
        var stepsAtOnce = 0;
        for (Wake(); Carry() is var next && next <= end;)
        {
            stepsAtOnce = next > Now ? 0 : stepsAtOnce + 1;
            Assert.True(stepsAtOnce < 10_000, "The engine is always due, and time stands still.");
            Network.AdvanceTo(next > Now ? next : Now);
            due = due <= Now ? Engine.Step(Now, IsBehind) : due;
        }

        Network.AdvanceTo(end);
    }

    /// <summary>Runs until something holds, and fails if it does not within the time.</summary>
    public void Until(
        Func<bool> condition, double within, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var end = Now + TimeSpan.FromSeconds(within); !condition(); Run(Math.Min(within / 100, 0.1)))
        {
            if (Now > end)
            {
                Assert.Fail($"Not within {within} s: {what}\n{LogTail}");
            }
        }
    }

    void IEngineListener.OnEvent(in EngineEvent happening) => Events.Add(happening);

    void IEngineListener.OnJoinConfirmed(TimeSpan duration) => JoinTimes.Add(duration);

    private Engine NewEngine()
    {
        var engine = new Engine(Configuration, this, seed, BitConverter.GetBytes(++engines));
        engine.CallingOutside += call => Network.Schedule(CallTime(), () =>
        {
            call.Run();
            engine.Returned(call);
            Wake();
        });
        Sidecar?.Serve(engine);
        return engine;
    }

    /// <returns>When the next thing happens.</returns>
    private TimeSpan Carry()
    {
        foreach (var channel in channels.Values)
        {
            channel.Carry();
        }

        return Network.NextEvent < due ? Network.NextEvent : due;
    }
}

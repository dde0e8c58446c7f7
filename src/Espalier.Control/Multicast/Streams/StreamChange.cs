using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Control.Multicast.Streams;

/// <summary>What has changed for one stream since it was last written, and then the wait for the switches.</summary>
/// <param name="pool">Where it goes once the switches have confirmed it.</param>
internal sealed class StreamChange(
    Timers timers, EventReporter events, Action<MulticastStream> confirmed, Pool<StreamChange> pool) : BarrierWait
{
    private ShortList<ForwardingEntry> entries;
    private ShortList<OutgoingInterface> served;
    private MulticastStream? stream;
    private bool hasFirstEntry;

    public MulticastStream Stream => stream!;

    /// <summary>Those whose rules may differ from what the tree calls for.</summary>
    public ReadOnlySpan<ForwardingEntry> Entries => entries.Items;

    /// <summary>Begins the stream's next stage, if this change ends one.</summary>
    public Action? Next { get; set; }

    public StreamChange For(MulticastStream changed)
    {
        stream = changed;
        return this;
    }

    public void Add(ForwardingEntry entry)
    {
        if (!entry.IsDirty)
        {
            entry.IsDirty = true;
            entries.Add(entry);
            hasFirstEntry |= entry.Key.Kind == RuleKind.Ingress;
        }
    }

    /// <summary>Has an interface confirmed together with this change.</summary>
    public void Add(OutgoingInterface oif) => served.Add(oif);

    /// <summary>Leaves it to a later change to confirm the interfaces.</summary>
    public void DeferConfirmation(StreamChange later)
    {
        foreach (var oif in served.Items)
        {
            later.Add(oif);
        }

        served.Clear();
    }

    public void OnWritten()
    {
        entries.Clear();
        Signal();
    }

    public override void PrefetchContents()
    {
        Prefetch.Start(stream);
        foreach (var oif in served.Items)
        {
            Prefetch.Start(oif);
        }
    }

    protected override void OnConfirmed()
    {
        foreach (var oif in served.Items)
        {
            oif.IsConfirmed = oif.State == InterfaceState.Served;
            if (oif is { IsConfirmed: true, AskedAt: { } asked })
            {
                events.ReportJoinTime(timers.Now - asked);
            }

            oif.AskedAt = null;
        }

        if (hasFirstEntry || !Stream.IsPoliced)
        {
            Stream.IsPoliced = Stream.FirstEntry.Desired is (IngressRule rule, _, var ports) && rule.IsMetered(ports)
                && (Stream.IsPoliced || Stream.Interfaces.Any(each => each.IsConfirmed && each.HoldsBandwidth));
        }

        confirmed(Stream);
        Next?.Invoke();
        served.Clear();
        (stream, Next, hasFirstEntry) = (null, null, false);
        pool.Return(this);
    }
}

using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Control.Multicast.Streams;

/// <summary>What has changed for one stream since it was last written, and then the wait for the switches.</summary>
internal sealed class StreamChange(
    Timers timers, EventReporter events, MulticastStream stream, Action<MulticastStream>? confirmed) : BarrierWait
{
    private SmallList<ForwardingEntry> entries;
    private SmallList<OutgoingInterface> served;

    public MulticastStream Stream => stream;

    /// <summary>Those whose rules may differ from what the tree calls for.</summary>
    public ReadOnlySpan<ForwardingEntry> Entries => entries.Items;

    /// <summary>Begins the stream's next stage, if this change ends one.</summary>
    public Action? Next { get; set; }

    public void Add(ForwardingEntry entry)
    {
        if (!entry.IsDirty)
        {
            entry.IsDirty = true;
            entries.Add(entry);
        }
    }

    /// <summary>Has an interface confirmed together with this change.</summary>
    public void Add(OutgoingInterface oif) => served.Add(oif);

    /// <summary>Leaves it to a later change to confirm the interfaces.</summary>
    public void DeferConfirmation(StreamChange later) => (later.served, served) = (served, default);

    public void OnWritten()
    {
        entries = default;
        Signal();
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

        stream.IsPoliced = stream.FirstEntry.Desired is (IngressRule rule, _, var outputs) && rule.IsMetered(outputs)
            && (stream.IsPoliced || stream.Interfaces.Any(each => each.IsConfirmed && each.HoldsBandwidth));
        confirmed?.Invoke(stream);
        Next?.Invoke();
    }
}

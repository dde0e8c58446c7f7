namespace Espalier.Control.Parts;

/// <summary>What has changed for one stream since it was last written, and then the switches' receipt for it.</summary>
internal sealed class StreamChange(Context context, Stream stream) : Receipt
{
    private Few<Outlet> outlets;
    private Few<Delivery> served;

    public Stream Stream => stream;

    /// <summary>Those whose rules may differ from what the tree calls for.</summary>
    public ReadOnlySpan<Outlet> Outlets => outlets.Items;

    /// <summary>Begins the stream's next stage, if this change ends one.</summary>
    public Action? Next { get; set; }

    public void Add(Outlet outlet)
    {
        if (!outlet.IsUnwritten)
        {
            outlet.IsUnwritten = true;
            outlets.Add(outlet);
        }
    }

    public void Add(Delivery delivery) => served.Add(delivery);

    /// <summary>Leaves it to a later change to confirm the deliveries that have been served.</summary>
    public void Defer(StreamChange later) => (later.served, served) = (served, default);

    public void OnWritten()
    {
        outlets = default;
        Settle();
    }

    protected override void Confirm()
    {
        foreach (var delivery in served.Items)
        {
            delivery.IsConfirmed = delivery.State == DeliveryState.Served;
            if (delivery is { IsConfirmed: true, AskedAt: { } asked })
            {
                context.Listener.JoinConfirmed(context.Now - asked);
            }

            delivery.AskedAt = null;
        }

        stream.IsPoliced = stream.Source.Installed is IngressRule { IsMetered: true }
            && (stream.IsPoliced || stream.Deliveries.Any(each => each.IsConfirmed && each.HoldsBandwidth));
        Next?.Invoke();
    }
}

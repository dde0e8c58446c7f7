using dotnet_etcd;
using Espalier.Control.Primitives;
using Etcdserverpb;
using Google.Protobuf;

namespace Espalier.Server;

/// <summary>
/// Decides through etcd which controller leads. The leader holds a key under a lease, and each new leader raises the
/// generation. While etcd is out of reach a leader goes on: if another has taken over, the switches refuse the older
/// generation, and so does the store.
/// </summary>
/// <param name="address">Where clients reach this controller.</param>
internal sealed class Election(EtcdStore etcd, string address, Orders orders, EngineLoop loop, Journal journal)
{
    // The shortest lease that etcd grants with its default timers.
    private const int LeaseSeconds = 2;

    private static readonly TimeSpan RoundInterval = TimeSpan.FromMilliseconds(200);

    private readonly ByteString leaderKey = etcd.Key("election/leader");
    private readonly ByteString generationKey = etcd.Key("election/generation");
    private Standing standing = Standing.Undecided;
    private ulong succeeds;
    private long lease;
    private bool storeChecked;
    private bool inTouch = true;

    /// <exception cref="StoreException">The store is damaged, or newer than this program.</exception>
    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(RoundInterval);
        try
        {
            do
            {
                await TryRoundAsync(stopping);
            }
            while (await timer.WaitForNextTickAsync(stopping));
        }
        finally
        {
            await ResignAsync();
        }
    }

    private static Compare Unchanged(ByteString key, Mvccpb.KeyValue? seen) =>
        new() { Key = key, Target = Compare.Types.CompareTarget.Mod, ModRevision = seen?.ModRevision ?? 0 };

    private async Task TryRoundAsync(CancellationToken stopping)
    {
        try
        {
            await RoundAsync(stopping);
            if (!inTouch)
            {
                journal.Tell(EventKind.Role, "etcd answers again");
            }

            inTouch = true;
        }
        catch (StoreException failure) when (failure.Fault != StoreFault.Unusable)
        {
            if (inTouch && !stopping.IsCancellationRequested)
            {
                var meanwhile = standing.Leads ? "Viewers are still served" : "This controller cannot take over";
                journal.Tell(EventKind.Warning, $"{failure.Message} {meanwhile}.");
            }

            inTouch = false;
        }
    }

    private async Task RoundAsync(CancellationToken stopping)
    {
        // A standby that could never take over should say so now, and not when it is needed.
        if (!storeChecked)
        {
            await orders.LoadAsync();
            storeChecked = true;
        }

        var keys = await etcd.ReadAsync("election", stopping);
        if (!keys.ContainsKey("leader"))
        {
            await CampaignAsync(keys.GetValueOrDefault("generation"));
            keys = await etcd.ReadAsync("election", stopping);
        }

        if (!keys.TryGetValue("leader", out var leader))
        {
            return;
        }

        var generation = keys.GetValueOrDefault("generation");
        if (lease == 0 || leader.Lease != lease)
        {
            Become(new Standing(Leads: false, NumberIn(generation), leader.Value.ToStringUtf8()));
            return;
        }

        await etcd.UseAsync(member => RenewAsync(member, stopping));
        var leading = new Standing(Leads: true, NumberIn(generation), null) { Succeeds = succeeds };
        if (standing != leading)
        {
            etcd.Fence = Unchanged(generationKey, generation);
            await orders.LoadAsync();
            Become(leading);
        }
    }

    private async Task CampaignAsync(Mvccpb.KeyValue? generation)
    {
        var request = new LeaseGrantRequest { TTL = LeaseSeconds };
        lease = (await etcd.UseAsync(member => member.LeaseGrantAsync(request, deadline: EtcdStore.Deadline))).ID;
        succeeds = NumberIn(generation);

        // Switches remember the highest generation. The clock keeps ours above it if etcd is rebuilt or restored.
        var next = Math.Max(succeeds + 1, (ulong)DateTimeOffset.UtcNow.ToUnixTimeMilliseconds());
        await etcd.CommitAsync(
            [Unchanged(leaderKey, null), Unchanged(generationKey, generation)],
            [EtcdStore.Put(leaderKey, address, lease), EtcdStore.Put(generationKey, $"{next}")]);
    }

    // If the lease has run out its key is gone, which the next round sees.
    private async Task<bool> RenewAsync(EtcdClient member, CancellationToken stopping)
    {
        using var call = member.GetConnection().LeaseClient
            .LeaseKeepAlive(deadline: EtcdStore.Deadline, cancellationToken: stopping);
        await call.RequestStream.WriteAsync(new LeaseKeepAliveRequest { ID = lease }, stopping);
        await call.RequestStream.CompleteAsync();
        return await call.ResponseStream.MoveNext(stopping);
    }

    private async Task ResignAsync()
    {
        try
        {
            if (lease != 0)
            {
                var (request, deadline) = (new LeaseRevokeRequest { ID = lease }, DateTime.UtcNow.AddSeconds(0.5));
                await etcd.UseAsync(member => member.LeaseRevokeAsync(request, deadline: deadline));
            }
        }
        catch (StoreException)
        {
            // The standby then waits for the lease to run out.
        }
    }

    private ulong NumberIn(Mvccpb.KeyValue? generation) =>
        ulong.TryParse(generation?.Value.ToStringUtf8() ?? "0", out var number)
            ? number
            : throw etcd.Failed(StoreFault.Unusable, "is damaged: election/generation is not a number");

    private void Become(Standing next)
    {
        if (standing != next)
        {
            standing = next;
            loop.Become(next);
            journal.Tell(EventKind.Role, next.InWords);
        }
    }
}

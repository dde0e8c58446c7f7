using dotnet_etcd;
using Espalier.Control.Primitives;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;
using Etcdserverpb;
using Google.Protobuf;

namespace Espalier.Server.Standby;

/// <summary>
/// Decides through etcd which controller leads. The leader holds a key under a lease, and each new leader raises the
/// generation. While etcd is unreachable a leader continues: if another has taken over, the switches refuse the older
/// generation, and so does the store.
/// </summary>
/// <param name="address">Where clients reach this controller.</param>
/// <param name="state">The folder in which it would keep a store of its own.</param>
internal sealed class Election(
    EtcdStore etcd, string address, string state, IntentRegistry intents, EngineLoop loop, Journal journal,
    TimeProvider time)
{
    // The shortest lease that etcd grants with its default timers.
    private const int LeaseSeconds = 2;

    private static readonly TimeSpan RoundInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>How long a leader stays beside a better standby. A switch waits up to 8 s between tries.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PatienceWithNone = TimeSpan.FromSeconds(2);

    private readonly ByteString leaderKey = etcd.Key("election/leader");
    private readonly ByteString generationKey = etcd.Key("election/generation");
    private Leadership leadership = Leadership.Undecided;
    private ulong previousGeneration;
    private long lease;
    private long? outdoneSince;
    private bool storeChecked;
    private bool isImported;
    private bool reachable = true;

    /// <exception cref="StoreException">The store is damaged, or newer than this program.</exception>
    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(RoundInterval, time);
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

    private async Task TryRoundAsync(CancellationToken stopping)
    {
        try
        {
            await RoundAsync(stopping);
            if (!reachable)
            {
                journal.Record(EventKind.Role, "etcd answers again");
            }

            reachable = true;
        }
        catch (StoreException failure) when (failure.Fault != StoreFault.Unusable)
        {
            if (reachable && !stopping.IsCancellationRequested)
            {
                var meanwhile = leadership.IsLeader ? "Viewers are still served" : "This controller cannot take over";
                journal.Record(EventKind.Warning, $"{failure.Message} {meanwhile}.");
            }

            reachable = false;
        }
    }

    private async Task RoundAsync(CancellationToken stopping)
    {
        // A standby that cannot read the store must fail at its start, and not at a failover.
        if (!storeChecked)
        {
            await intents.LoadAsync();
            storeChecked = true;
        }

        var keys = await etcd.ReadAsync("election", stopping);
        var reached = await StandAsync(keys, stopping);
        var isOutdone = Candidates.AnyIsBetterThan(reached, keys);
        if (!keys.ContainsKey("leader") && !isOutdone)
        {
            await CampaignAsync(keys.GetValueOrDefault("generation"));
            keys = await etcd.ReadAsync("election", stopping);
        }

        if (!keys.TryGetValue("leader", out var leader))
        {
            return;
        }

        var generation = keys.GetValueOrDefault("generation");
        if (leader.Lease != lease)
        {
            await ImportOnceAsync(mayWrite: false);
            SetLeadership(new Leadership(IsLeader: false, NumberIn(generation), leader.Value.ToStringUtf8()));
            return;
        }

        var leading = new Leadership(IsLeader: true, NumberIn(generation), null)
        {
            PreviousGeneration = previousGeneration,
        };
        if (leadership != leading)
        {
            etcd.Fence = EtcdStore.Unchanged(generationKey, generation);
            await ImportOnceAsync(mayWrite: true);
            await intents.LoadAsync();
            SetLeadership(leading);
        }

        outdoneSince = isOutdone ? outdoneSince ?? time.GetTimestamp() : null;
        if (outdoneSince is { } since && time.GetElapsedTime(since) > (reached == "" ? PatienceWithNone : Patience))
        {
            journal.Record(
                EventKind.Warning, "A standby reaches switches that this controller does not, and takes over");
            await etcd.CommitAsync(
                [EtcdStore.Unchanged(leaderKey, leader)], [new() { RequestDeleteRange = new() { Key = leaderKey } }]);
            outdoneSince = null;
        }
    }

    /// <summary>Keeps the lease, and under it the list of the switches that this controller reaches.</summary>
    private async Task<string> StandAsync(Dictionary<string, Mvccpb.KeyValue> keys, CancellationToken stopping)
    {
        if (lease == 0 || !await etcd.UseAsync(member => RenewAsync(member, stopping)))
        {
            var request = new LeaseGrantRequest { TTL = LeaseSeconds };
            lease = (await etcd.UseAsync(member => member.LeaseGrantAsync(request, deadline: EtcdStore.Deadline))).ID;
        }

        var (name, reached) = ($"{Candidates.Folder}{lease}", Candidates.Format(loop.Switches));
        if (keys.GetValueOrDefault(name)?.Value.ToStringUtf8() != reached)
        {
            await etcd.CommitAsync([], [EtcdStore.Put(etcd.Key($"election/{name}"), reached, lease)]);
        }

        keys.Remove(name);
        return reached;
    }

    private async Task ImportOnceAsync(bool mayWrite)
    {
        if (!isImported && await StoreImport.RunAsync(state, etcd, mayWrite) is { } done)
        {
            journal.Record(EventKind.Configuration, done);
        }

        isImported = true;
    }

    private async Task CampaignAsync(Mvccpb.KeyValue? generation)
    {
        previousGeneration = NumberIn(generation);

        // Switches remember the highest generation. The clock keeps ours above it if etcd is rebuilt or restored.
        var next = Math.Max(previousGeneration + 1, (ulong)time.GetUtcNow().ToUnixTimeMilliseconds());
        await etcd.CommitAsync(
            [EtcdStore.Unchanged(leaderKey, null), EtcdStore.Unchanged(generationKey, generation)],
            [EtcdStore.Put(leaderKey, address, lease), EtcdStore.Put(generationKey, $"{next}")]);
    }

    /// <returns>False if the lease has run out.</returns>
    private async Task<bool> RenewAsync(EtcdClient member, CancellationToken stopping)
    {
        using var call = member.GetConnection().LeaseClient
            .LeaseKeepAlive(deadline: EtcdStore.Deadline, cancellationToken: stopping);
        await call.RequestStream.WriteAsync(new LeaseKeepAliveRequest { ID = lease }, stopping);
        await call.RequestStream.CompleteAsync();
        return await call.ResponseStream.MoveNext(stopping) && call.ResponseStream.Current.TTL > 0;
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

    private void SetLeadership(Leadership next)
    {
        if (leadership != next)
        {
            leadership = next;
            loop.SetLeadership(next);
            journal.Record(EventKind.Role, next.Description);
        }
    }
}

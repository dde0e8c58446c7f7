using System.Diagnostics;
using System.Text.Json;
using System.Threading.Channels;
using Espalier.Sidecar.Bridges;
using Espalier.Sidecar.Machine;
using Espalier.Sidecar.Queues;

namespace Espalier.Sidecar;

/// <summary>
/// Does on the switches' machine what OpenFlow cannot: it reads the ports' shapers, and makes their queues. Each pass
/// reads what a port has and sends the difference from its plan, so a change, an audit and a takeover are all one.
/// </summary>
public sealed class SidecarLoop
{
    /// <summary>A port that is deleted while it is read fails one pass, and that is no fault.</summary>
    private const int PassesToFail = 3;

    /// <summary>Audits take about one part in this many of a processor at most, however many ports there are.</summary>
    private const int AuditShare = 20;

    private static readonly TimeSpan AuditPeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan InventoryPeriod = TimeSpan.FromSeconds(5);

    /// <summary>The least time between two passes, in which a storm's changes gather.</summary>
    private static readonly TimeSpan Rest = TimeSpan.FromMilliseconds(100);

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly Inventory inventory = new();
    private readonly BridgeKeeper bridges = new();
    private readonly Dictionary<(ulong, uint), PortPlan> plans = [];
    private readonly Dictionary<(ulong, uint), PortKeeper> keepers = [];
    private readonly Dictionary<(ulong, uint), PortReport> reported = [];
    private readonly HashSet<(ulong, uint)> changed = [];
    private TimeSpan nextAudit;
    private TimeSpan lastAuditTook;
    private TimeSpan nextInventory;
    private int failedPasses;

    public static bool IsPrivileged => Privilege.MayChangeQueues;

    /// <summary>Takes the queues off every port of this machine's Open vSwitch.</summary>
    /// <returns>The names of the interfaces that had any.</returns>
    public static async Task<List<string>> RemoveAllQueuesAsync(CancellationToken stop)
    {
        var (devices, bridges) = (await Device.ListAsync(stop), await Ovsdb.ListAsync(stop));
        var listed = devices.Values
            .Where(device => device.HasPlainName && bridges.Exists(bridge => bridge.Ports.ContainsKey(device.Name)))
            .ToList();
        return (await QueueRemoval.RemoveAsync(listed, stop)).ConvertAll(device => device.Name);
    }

    /// <summary>Serves one leader, until it has no more plans to send. The queues stay as they are.</summary>
    public async Task RunAsync(IAsyncEnumerable<PortPlans> orders, Action<PortReports> report, CancellationToken stop)
    {
        var inbox = Channel.CreateUnbounded<PortPlans>();
        var receiving = ReceiveAsync(orders, inbox.Writer);
        while (!receiving.IsCompleted && await WaitForWorkAsync(inbox.Reader, stop))
        {
            var reports = new PortReports();
            while (inbox.Reader.TryRead(out var batch))
            {
                reports.Described = batch.Described;
                batch.Ports.ToList().ForEach(Take);
            }

            var (started, isAudit) = (clock.Elapsed, clock.Elapsed >= nextAudit);
            var hasWork = changed.Count > 0;
            await RunPassAsync(isAudit, reports, stop);
            if (isAudit)
            {
                ScheduleAudit(clock.Elapsed - started);
            }

            reports.Ports.AddRange(ChangedReports());
            report(reports);
            await Task.Delay(hasWork ? Rest : TimeSpan.Zero, stop);
        }

        await receiving;
    }

    /// <summary>Takes the queues off the ports that this sidecar was asked to give any. It must have stopped.</summary>
    public Task RemoveQueuesAsync(CancellationToken stop) =>
        keepers.Where(each => plans[each.Key] is { Queues.Count: > 0 } plan && inventory.Forbids(plan) is null)
            .Select(each => each.Value.Device).ToList() is [_, ..] devices
            ? QueueRemoval.RemoveAsync(devices, stop)
            : Task.CompletedTask;

    private static async Task ReceiveAsync(IAsyncEnumerable<PortPlans> orders, ChannelWriter<PortPlans> inbox)
    {
        try
        {
            await foreach (var batch in orders)
            {
                inbox.TryWrite(batch);
            }
        }
        finally
        {
            inbox.Complete();
        }
    }

    private async Task<bool> WaitForWorkAsync(ChannelReader<PortPlans> orders, CancellationToken stop)
    {
        using var due = CancellationTokenSource.CreateLinkedTokenSource(stop);
        due.CancelAfter(changed.Count > 0 || nextAudit < clock.Elapsed ? TimeSpan.Zero : nextAudit - clock.Elapsed);
        try
        {
            return await orders.WaitToReadAsync(due.Token);
        }
        catch (OperationCanceledException) when (!stop.IsCancellationRequested)
        {
            return true;
        }
    }

    /// <summary>One audit that stalled says nothing of their cost, so the quicker of the last two counts.</summary>
    private void ScheduleAudit(TimeSpan took)
    {
        var cost = new[] { took, lastAuditTook }.Min();
        (nextAudit, lastAuditTook) = (clock.Elapsed + new[] { AuditPeriod, AuditShare * cost }.Max(), took);
    }

    private void Take(PortPlan plan)
    {
        var key = (plan.Datapath, plan.Port);
        if (plans.GetValueOrDefault(key) is not { } old || (old.Name, old.Mac) != (plan.Name, plan.Mac))
        {
            nextInventory = TimeSpan.Zero;
        }

        plans[key] = plan;
        changed.Add(key);
    }

    private async Task RunPassAsync(bool isAudit, PortReports reports, CancellationToken stop)
    {
        changed.UnionWith(isAudit ? keepers.Keys : []);
        try
        {
            if (plans.Count > 0 && clock.Elapsed >= nextInventory)
            {
                await TakeInventoryAsync(stop);
                await bridges.KeepAsync(inventory.BridgesOf(plans.Values), reports, stop);
            }

            changed.IntersectWith(keepers.Keys);
            if (changed.Count > 0)
            {
                await KeepAsync([.. changed], stop);
            }

            changed.RemoveWhere(key => !keepers[key].IsUnsettled);
            failedPasses = 0;
        }
        catch (Exception failure) when (failure is IOException or JsonException or FormatException)
        {
            if (++failedPasses >= PassesToFail)
            {
                var cause =
                    failure is IOException ? failure.Message : $"iproute2's answer is wrong ({failure.Message})";
                changed.Where(keepers.ContainsKey).ToList().ForEach(key => keepers[key].Fail(cause, clock.Elapsed));
                changed.Clear();
                nextInventory = clock.Elapsed + InventoryPeriod;
            }
        }
    }

    private async Task TakeInventoryAsync(CancellationToken stop)
    {
        await inventory.ReadAsync(plans.Values, stop);
        foreach (var (key, plan) in plans)
        {
            if (inventory.DeviceOf(plan) is not { } device)
            {
                keepers.Remove(key);
            }
            else if (keepers.TryAdd(key, new PortKeeper(device)) || keepers[key].Device != device)
            {
                keepers[key].Device = device;
                changed.Add(key);
            }
        }

        // OVSDB learns a new port's number a moment after the controller does.
        var isConfirmed = !IsPrivileged || keepers.Keys.All(key => inventory.Confirm(plans[key]) is not null);
        nextInventory = clock.Elapsed + (isConfirmed ? InventoryPeriod : AuditPeriod / 2);
    }

    private async Task KeepAsync(List<(ulong, uint)> ports, CancellationToken stop)
    {
        var trees = await TrafficControl.ReadAsync([.. ports.Select(key => keepers[key].Device).Distinct()], stop);
        var work = (
            from key in ports
            let keeper = keepers[key]
            let commands = keeper.Review(plans[key], trees[keeper.Device], inventory.Forbids(plans[key]), clock.Elapsed)
            where commands.Count > 0
            select (Keeper: keeper, Commands: commands)).ToList();

        // After a failure each port gets a batch of its own, so that it is known whose the failure is.
        if (work.Count > 0 && failedPasses == 0)
        {
            await TrafficControl.ApplyAsync(work.SelectMany(each => each.Commands), stop);
            return;
        }

        foreach (var (keeper, commands) in work)
        {
            try
            {
                await TrafficControl.ApplyAsync(commands, stop);
            }
            catch (IOException failure)
            {
                keeper.Fail($"{failure.Message}. It needs the kernel's sch_htb and cls_bpf", clock.Elapsed);
            }
        }
    }

    private IEnumerable<PortReport> ChangedReports()
    {
        foreach (var (key, plan) in failedPasses is > 0 and < PassesToFail ? [] : plans)
        {
            var now = keepers.GetValueOrDefault(key)?.Report(plan, inventory.Confirm(plan)?.RunsBfd == true)
                ?? (reported.ContainsKey(key)
                    ? new() { Datapath = plan.Datapath, Port = plan.Port, Gone = true }
                    : null);
            if (now is not null && !now.Equals(reported.GetValueOrDefault(key)))
            {
                yield return reported[key] = now;
            }
        }
    }
}

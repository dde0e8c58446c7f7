using System.Buffers;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>Reading a join's packet-in and writing its group-mod, which BenchmarkDotNet times.</summary>
public class Codec
{
    private readonly ArrayBufferWriter<byte> packetIn = new();
    private readonly ArrayBufferWriter<byte> output = new(1 << 16);
    private readonly GroupEntry group = new(1, [1, 2, 3, 4, 5, 6, 7, 8]);

    public Codec()
    {
        var record = new HostRecord(RecordType.ToExclude, IpAddress.Parse("239.1.1.1"), []);
        var report = ReportFrames.Report((new MacAddress(2), IpAddress.Parse("10.0.0.1")), record);
        packetIn.WritePacketIn(default, new Match { InPort = 1 }, report);
    }

    [Benchmark(Description = "Read a packet-in, down to its IGMP record")]
    public IpAddress ReadPacketIn() =>
        PacketIn.TryRead(packetIn.WrittenSpan, out var packet)
        && EthernetFrame.TryRead(packet.Data, out var frame)
        && IpPacket.TryRead(frame.Payload, out var ip)
        && IgmpReport.TryRead(ip, out var report)
        && report.MoveNext()
            ? report.Current.Group
            : throw new InvalidOperationException("The report was not read.");

    [Benchmark(Description = "Write a group-mod of eight buckets")]
    public int WriteGroupMod()
    {
        output.ResetWrittenCount();
        output.WriteGroupMod(1, EntryCommand.Modify, group);
        return output.WrittenCount;
    }
}

/// <summary>Shows that the codec's hot path allocates nothing.</summary>
internal sealed class CodecBenchmark() : Benchmark("codec", "Time and allocation of the OpenFlow codec")
{
    public override Task RunAsync()
    {
        var config = ManualConfig.CreateEmpty()
            .AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
            .AddDiagnoser(MemoryDiagnoser.Default)
            .AddLogger(NullLogger.Instance)
            .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "results"))
            .WithOptions(ConfigOptions.DisableLogFile);
        var summary = BenchmarkRunner.Run<Codec>(config);
        if (summary.HasCriticalValidationErrors)
        {
            throw new InvalidOperationException(summary.ValidationErrors[0].Message);
        }

        foreach (var report in summary.Reports)
        {
            var what = report.BenchmarkCase.Descriptor.WorkloadMethodDisplayInfo.Trim('\'');
            Report(what, Math.Round(report.ResultStatistics!.Mean), "ns");
            var allocated = report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase)!.Value;
            AtMost("  allocated", allocated, 0, "bytes");
        }

        return Task.CompletedTask;
    }
}

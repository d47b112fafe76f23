// This file binds the kernels on the CPU, and exports the layouts of their records as NumPy types.
#include "bindings/python.h"
#include "cpu/run_jobs.h"

namespace gpu_tc {
namespace {

// Describes a struct to NumPy, field by field.
template <class Record> class Fields {
  public:
    template <class T> Fields &add(const char *name, T Record::*member) {
        const Record record{};
        const char kind = std::is_floating_point_v<T> ? 'f' : std::is_unsigned_v<T> ? 'u' : 'i';
        const char format[] = {kind, char('0' + sizeof(T)), 0};
        const i64 offset = reinterpret_cast<const char *>(&(record.*member)) -
                           reinterpret_cast<const char *>(&record);
        if (offset != described)
            throw std::logic_error("a field is missing before " + std::string(name));
        fields.append(nb::make_tuple(name, nb::str(format)));
        described += sizeof(T);
        return *this;
    }

    nb::object dtype() const {
        if (described != sizeof(Record))
            throw std::logic_error("a record's last field is missing");
        return nb::module_::import_("numpy").attr("dtype")(fields);
    }

  private:
    nb::list fields;
    i64 described = 0;
};

#define FIELD(name) .add(#name, &Record::name)

// clang-format off
void bind_records(nb::module_ &module) {
    {
        using Record = Layout;
        module.attr("LAYOUT") = Fields<Record>() FIELD(norm) FIELD(size) FIELD(placed) FIELD(width)
            FIELD(typical_edge) FIELD(precision) FIELD(is_planar) FIELD(lacks_geometry)
            FIELD(first_city) FIELD(first_candidate) FIELD(first_weight) FIELD(first_table).dtype();
    }
    {
        using Record = Method;
        module.attr("METHOD") = Fields<Record>() FIELD(kind) FIELD(archive_size) FIELD(quenches_first)
            FIELD(trail_edges) FIELD(allowance) FIELD(entropy_weight)
            FIELD(heating_moves) FIELD(walk) FIELD(walk_heat) FIELD(keeps_longer)
            FIELD(stage) FIELD(subtour_limit) FIELD(chain_edges) FIELD(chain_trials)
            FIELD(closing_bias) FIELD(simplest_first) FIELD(prove_stable).dtype();
    }
    {
        using Record = Job;
        module.attr("JOB") = Fields<Record>() FIELD(seed) FIELD(temperature) FIELD(region)
            FIELD(source) FIELD(target) FIELD(guide) FIELD(cycles) FIELD(part) FIELD(parts)
            FIELD(most_effort).dtype();
    }
    {
        using Record = Outcome;
        module.attr("OUTCOME") = Fields<Record>() FIELD(length) FIELD(evaluations) FIELD(effort)
            FIELD(cycles) FIELD(heating_moves).dtype();
    }
}
// clang-format on

void bind_enumerations(nb::module_ &module) {
    nb::enum_<Norm>(module, "Norm", nb::is_arithmetic())
        .value("EUCLIDEAN", Norm::euclidean)
        .value("CEILING", Norm::ceiling)
        .value("ATT", Norm::att)
        .value("MANHATTAN", Norm::manhattan)
        .value("MAXIMUM", Norm::maximum)
        .value("SPHERE", Norm::sphere)
        .value("GEO", Norm::geo)
        .value("GEOM", Norm::geom)
        .value("MATRIX", Norm::matrix)
        .value("DIRECTED", Norm::directed);
    nb::enum_<JobKind>(module, "JobKind", nb::is_arithmetic())
        .value("CYCLE", JobKind::cycle)
        .value("FREEZE", JobKind::freeze)
        .value("MARK", JobKind::mark)
        .value("LIST", JobKind::list)
        .value("JOIN", JobKind::join)
        .value("COPY", JobKind::copy);
}

} // namespace

void bind_jobs(nb::module_ &module) {
    bind_records(module);
    bind_enumerations(module);
    module.attr("MISSING") = Metric::missing;
    module.attr("UNFINISHED") = endless;
    module.attr("TABLE_CHUNK") = Table::chunk;
    module.attr("MOST_SAMPLED_STATES") = most_sampled_states;
    module.def("scratch_bytes", [](In<uint8_t> method, int size, int width) {
        const auto [fast, bulk, saved] = scratch_bytes(*as<Method>(method), size, width);
        return std::tuple(fast, bulk, saved);
    });
    module.def("run_jobs", [](In<uint8_t> layouts, In<uint8_t> points, In<uint8_t> float_points,
                              In<uint8_t> city_data, In<uint8_t> candidates, In<uint8_t> weights,
                              Out<int> orders, Out<int> neighbours, Out<int> tables,
                              In<uint8_t> method, In<uint8_t> jobs, In<int> archives,
                              Out<uint8_t> outcomes, int threads, Deadline &deadline) {
        const Group group{
            as<Layout>(layouts),     as<Point>(points),         as<FloatPoint>(float_points),
            as<CityData>(city_data), as<Candidate>(candidates), as<Cost>(weights),
            orders.data(),           neighbours.data(),         tables.data(),
            i64(orders.shape(1))};
        const Batch batch{as<Method>(method), as<Job>(jobs), archives.data()};
        return to_numpy(until(deadline, threads, [&](ThreadPool pool) {
            std::vector<double> seconds(jobs.size() / sizeof(Job));
            run_jobs(group, batch, seconds.size(), reinterpret_cast<Outcome *>(outcomes.data()),
                     seconds.data(), pool);
            return seconds;
        }));
    });
}

} // namespace gpu_tc

//! What the estimators on replicates of a point set share.

/// Defines such an estimator, from its docs, those of its `replicates`, and its point set.
macro_rules! replicated_estimator {
    ($(#[$doc:meta])* pub struct $name:ident; $(#[$replicates_doc:meta])* replicates of $point_set:ty) => {
        $(#[$doc])*
        #[derive(Clone)]
        #[must_use]
        pub struct $name<M> {
            model: M,
            dimensions: usize,
            replicates: Option<u64>,
        }

        impl<M: $crate::Model> $name<M> {
            /// Steers the first `dimensions` draws of `model`.
            pub fn new(model: M, dimensions: usize) -> Self {
                Self { model, dimensions, replicates: None }
            }

            /// Fixes the number of replicates. More give a steadier error, fewer a larger gain.
            ///
            $(#[$replicates_doc])*
            pub fn replicates(self, replicates: u64) -> Self {
                Self { replicates: Some(replicates), ..self }
            }
        }

        impl<M: $crate::Model> $crate::engine::Technique for $name<M> {
            fn execute(&self, engine: &mut $crate::engine::Engine) -> $crate::Result<$crate::Estimates> {
                let point_set = <$point_set>::new(self.dimensions)?;
                let replicates = $crate::engine::Replicates::new(engine, &point_set, self.replicates)?;
                let model = self.model.prepare(engine)?;
                replicates.run(engine, &model)
            }
        }

        $crate::engine::estimator!([M: $crate::Model] $name<M>);
        $crate::engine::debug_fields!($name<M> { dimensions, replicates });
    };
}
pub(super) use replicated_estimator;
